#include "analysis/outer/program_search.h"

#include <map>

#include "minimise/box_search.h"
#include "minimise/branch_and_bound.h"
#include "minimise/global_minimum.h"
#include "minimise/linear_relaxation.h"
#include "solve/recorded_game.h"

namespace gne {

namespace {

constexpr double kClearOfTie = 1e4;  // times the tolerance of a row
constexpr double kPivotRounding = 1e-13;
constexpr int kNarrowingSweeps = 6;
constexpr double kWorkPerSweep = 8;  // for each operation of the graph
constexpr double kNarrowestRange = 1e-10;
constexpr double kFurthestSplit = 1e15;  // in units
constexpr Index kSearchPatience = 200;
// The shares of the work that is left for one descent, and for one quadratic program.
constexpr double kDescentShare = 0.02;
constexpr double kQuadraticShare = 0.02;
constexpr int kStepsInward = 4;

struct ProgramRegion {
  Box box;
  std::vector<Interval> limits;  // of the program's own rows, where branching has set them
  // The cuts that it has, the oldest first in the order that starts at `next_slot`; or -1.
  std::array<int, kReplySlots> cuts;
  int next_slot = 0;
  int depth = 0;
};

// A player's cost is at most that of the reply in one slot, wherever that reply is feasible.
struct ReplyCut {
  const ProgramPlayer* player;
  int row;  // the cost less the reply's
  Term reply_cost;
  Terms reply_rows;
};

class ProgramSteps final : public SearchSteps<ProgramRegion> {
 public:
  ProgramSteps(EquilibriumProgram& program, const Vector& typical, EquilibriumSource& source,
               Budget& budget)
      : program_(program),
        problem_(program.problem),
        source_(source),
        budget_(budget),
        scale_(program, typical),
        own_limits_(problem_.limits),
        breakpoints_(find_breakpoints(problem_.graph)) {
    const std::vector<Shape> shapes = find_shapes(problem_.graph);
    has_linear_rows_ = std::all_of(problem_.rows.begin(), problem_.rows.end(),
                                   [&](Term row) { return shapes[row.node].degree <= 1; });
    is_quadratic_ = has_linear_rows_ && shapes[problem_.cost.node].degree == 2;
  }

  ProgramRegion root() const {
    ProgramRegion region{problem_.box, own_limits_, {}};
    region.cuts.fill(-1);
    return region;
  }

  double cutoff() const override { return source_.cutoff(); }
  std::size_t heap_bytes(const ProgramRegion& region) const override {
    return (region.box.size() + region.limits.size()) * sizeof(Interval);
  }

  bool contract(ProgramRegion& region) override {
    for (int sweep = 0; sweep < kNarrowingSweeps; ++sweep) {
      const Box before = region.box;
      budget_.spend(kWorkPerSweep * problem_.size());
      ranges_ = find_ranges(problem_.graph, region.box);
      find_regular();
      if (!set_limits(region) || !narrow(region)) return false;
      bool has_narrowed = false;
      for (int j = 0; j < problem_.variables(); ++j) {
        has_narrowed = has_narrowed || region.box[j].width() < 0.9 * before[j].width();
      }
      if (!has_narrowed) break;
    }
    if (first_box_.empty()) first_box_ = region.box;
    return true;
  }

  double bound(ProgramRegion& region, double inherited) override {
    ++count_;
    cut_.reset();
    double lower = std::fmax(inherited, range_of(problem_.cost, ranges_).lower);
    LinearRelaxation relaxation(problem_, ranges_, scale_.sizes, scale_.tolerances);
    lower = std::fmax(lower, relaxation.solve(cutoff(), budget_));
    if (lower >= cutoff()) return lower;
    move_to(relaxation.point(), region);
    // Errors that take nothing from the bound may still hide that the region is empty.
    errors_ = relaxation.errors(true);
    if (region.depth % 4 == 3 || !(errors_.maxCoeff() > 0.01 * (cutoff() - lower))) {
      errors_ = relaxation.errors(false);
    }
    if (is_quadratic_ && !split_ && cuts_.empty() && errors_.maxCoeff() > 0) {
      lower = std::fmax(lower, bound_quadratic(region));
    }
    return lower;
  }

  void find_incumbents(const ProgramRegion& region) override {
    const bool is_due = (count_ & (count_ - 1)) == 0;
    if (is_due && !has_linear_rows_) {
      Box box = problem_.box;
      std::copy(region.box.begin() + program_.first_reply, region.box.end(),
                box.begin() + program_.first_reply);
      Budget share = budget_.part(kDescentShare);
      descend_on_piece(program_, scale_, std::move(box), problem_.limits, point_, true, source_,
                       share);
    }
    // Where the pairs hold, the point is nearly an equilibrium unless some player has a better
    // reply. While no such reply turns up, ever fewer of those points are tried.
    const bool is_near = !split_ && (has_linear_rows_ || ++waited_ >= std::min(fruitless_, 16));
    if (!is_due && !is_near) return;
    waited_ = 0;
    const double before = cutoff();
    const Vector reached = source_.try_point(point_);
    if (has_linear_rows_ && !split_ && value_of(problem_.cost, values_) < cutoff()) {
      if (const Vector clear = point_clear_of_ties(); clear.size() > 0) source_.try_point(clear);
    }
    if (reached.size() > 0 && !split_) find_cut(region, reached);
    fruitless_ = cut_ || cutoff() < before ? 0 : fruitless_ + 1;
  }

  void branch(const ProgramRegion& region, std::vector<ProgramRegion>& parts) override {
    parts.assign(2, region);
    for (ProgramRegion& part : parts) {
      ++part.depth;
      if (cut_) add_cut(*cut_, part);
    }
    if (!split_) split_ = choose_variable(region);
    if (!split_) split_ = worst_pair(region, -1);
    if (!split_) return parts.clear();
    parts[0].box[split_->variable] = split_->first;
    parts[1].box[split_->variable] = split_->second;
    if (split_->row >= 0) {
      parts[1].limits[split_->row] = intersection(region.limits[split_->row], split_->limits);
    }
  }

 private:
  // The ranges of a variable in the two parts, and the limits of a row in the second.
  struct Split {
    int variable;
    Interval first;
    Interval second;
    int row = -1;
    Interval limits = kWholeLine;
  };
  struct FoundCut {
    int player;
    Vector reply;
  };

  // A node is regular if it is defined all over the box, and free of poles.
  void find_regular() {
    const Graph& graph = problem_.graph;
    regular_.assign(graph.size(), 1);
    for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
      graph.for_each_operand(id, [&](NodeId operand) { regular_[id] &= regular_[operand]; });
      const Node& node = graph[id];
      if (regular_[id] == 0 || node.op == Op::kSum || node.op == Op::kProduct ||
          is_switch(node.op)) {
        continue;
      }
      const Enclosure enclosure = enclose(node.op, ranges_[node.a], ranges_[node.b]);
      regular_[id] = enclosure.regularity == Regularity::kContinuous && !enclosure.value.is_empty();
    }
  }

  bool applies(const ComplementaryPair& pair) const {
    return !pair.bounds.is_point() &&
           (!pair.is_derivative || regular_[problem_.rows[pair.row].node] != 0);
  }

  Interval widened(Interval limits, int row) const {
    return {limits.lower - scale_.tolerances[row], limits.upper + scale_.tolerances[row]};
  }

  // The first row of the player that the reply may break within the box, or -1.
  int broken_row(const ReplyCut& cut, const NodeRanges& ranges) const {
    for (int k = 0; k < static_cast<int>(cut.reply_rows.size()); ++k) {
      const Interval range = range_of(cut.reply_rows[k], ranges);
      const double rounding = 1e-13 * std::abs(value_of(cut.player->rows[k], scale_.sizes));
      const Interval allowed = cut.player->limits[k] + Interval{-rounding, rounding};
      if (!allowed.contains(range.lower) || !allowed.contains(range.upper)) return k;
    }
    return -1;
  }

  // Sets the problem's limits to those that hold in the region, and puts each variable whose row
  // has a sign on its bound. False if it cannot go there.
  bool set_limits(ProgramRegion& region) {
    std::vector<Interval>& limits = problem_.limits;
    limits = region.limits;
    limits.resize(problem_.rows.size(), kWholeLine);
    for (const ComplementaryPair& pair : program_.pairs) {
      Interval& limit = limits[pair.row];
      Interval& range = region.box[pair.variable];
      if (!applies(pair)) {
        limit = kWholeLine;
        continue;
      }
      if (range.lower > pair.bounds.lower || pair.bounds.lower == -kInfinity) limit.upper = 0;
      if (range.upper < pair.bounds.upper || pair.bounds.upper == kInfinity) limit.lower = 0;
      const Interval values = range_of(problem_.rows[pair.row], ranges_);
      if (!intersection(values, widened({}, pair.row)).is_empty()) continue;
      const double end = values.lower > 0 ? pair.bounds.lower : pair.bounds.upper;
      if (values.is_empty() || !std::isfinite(end) || !range.contains(end)) return false;
      range = exactly(end);
    }
    for (const int number : region.cuts) {
      if (number < 0) continue;
      const ReplyCut& cut = cuts_[number];
      const auto is_regular = [this](Term term) { return regular_[term.node] != 0; };
      if (is_regular(cut.reply_cost) && broken_row(cut, ranges_) < 0 &&
          std::all_of(cut.reply_rows.begin(), cut.reply_rows.end(), is_regular)) {
        limits[cut.row] = -kNonNegative;
      }
    }
    return true;
  }

  bool narrow(ProgramRegion& region) {
    const auto require = [this](Term term, Interval limits) {
      if (limits.lower == -kInfinity && limits.upper == kInfinity) return true;
      if (intersection(range_of(term, ranges_), limits).is_empty()) return false;
      if (term.is_constant()) return true;
      ranges_[term.node] = intersection(ranges_[term.node], limits / exactly(term.weight));
      return true;
    };
    for (int row = 0; row < problem_.row_count(); ++row) {
      if (!require(problem_.rows[row], widened(problem_.limits[row], row))) return false;
    }
    if (!require(problem_.cost, {-kInfinity, cutoff()})) return false;
    if (!narrow_operands(problem_.graph, ranges_)) return false;
    for (int j = 0; j < problem_.variables(); ++j) {
      Interval& range = region.box[j];
      range = intersection(range, ranges_[j + 1]);
      if (is_integer(j)) range = {std::ceil(range.lower), std::floor(range.upper)};
      if (range.is_empty()) return false;
      ranges_[j + 1] = range;
    }
    return true;
  }

  bool is_integer(int j) const { return program_.integer[j] != 0; }

  // A tie is often exactly on a bound or at 0, and the pivots miss that by their rounding.
  Vector without_rounding(Vector point) const {
    for (int j = 0; j < program_.first_reply; ++j) {
      const Interval range = problem_.box[j];
      for (const double exact : {range.nearest(0), range.lower, range.upper}) {
        if (std::abs(point[j] - exact) <= kPivotRounding * scale_.units[j]) point[j] = exact;
      }
    }
    return point;
  }

  // Elsewhere rounding may leave the candidate just on the wrong side of a tie. This is the one at
  // which each row that holds a variable on its bound has a little to spare.
  Vector point_clear_of_ties() {
    const std::vector<Interval> limits = problem_.limits;
    for (const ComplementaryPair& pair : program_.pairs) {
      const double margin = kClearOfTie * scale_.tolerances[pair.row];
      Interval& limit = problem_.limits[pair.row];
      if (pair.is_derivative && !limit.is_point())
        limit = {limit.lower + margin, limit.upper - margin};
    }
    LinearRelaxation relaxation(problem_, ranges_, scale_.sizes, scale_.tolerances);
    const bool exists = relaxation.solve(cutoff(), budget_) < cutoff();
    problem_.limits = limits;
    return exists ? without_rounding(relaxation.point()) : Vector();
  }

  // Makes `point` the region's candidate, and finds the whole number or the pair that it breaks.
  void move_to(Vector point, const ProgramRegion& region) {
    point_ = without_rounding(std::move(point));
    evaluate(problem_.graph, point_, values_);
    split_.reset();
    for (int j = 0; j < program_.first_reply && !split_; ++j) {
      if (is_integer(j) && !region.box[j].is_point() &&
          std::abs(point_[j] - std::round(point_[j])) > kOnLimit) {
        split_ = split_range(j, region.box[j]);
      }
    }
    if (!split_) split_ = worst_pair(region, kOnLimit * 1e-2);
  }

  // The undecided pair that the candidate breaks most, if that is by more than `least`.
  std::optional<Split> worst_pair(const ProgramRegion& region, double least) const {
    std::optional<Split> worst;
    for (const ComplementaryPair& pair : program_.pairs) {
      const Interval range = region.box[pair.variable];
      const Interval limit = problem_.limits[pair.row];
      if (!applies(pair) || range.is_point()) continue;
      const double value = scale_.relative(pair.row, value_of(problem_.rows[pair.row], values_));
      for (const double side : {1.0, -1.0}) {
        const double end = side > 0 ? pair.bounds.lower : pair.bounds.upper;
        if ((side > 0 ? limit.upper : limit.lower) == 0 || !range.contains(end)) continue;
        const double distance = std::abs(point_[pair.variable] - end) / scale_.units[pair.variable];
        const double push = std::fmax(0, side * value);
        const double violation = std::min(distance, push) <= kOnLimit * 1e-2
                                     ? 0
                                     : std::sqrt(std::min(distance, 1e3) * std::min(push, 1e3));
        if (!(violation > least)) continue;
        least = violation;
        worst = {pair.variable, exactly(end), range, pair.row, -side * kNonNegative};
      }
    }
    return worst;
  }

  // With linear rows and a quadratic cost, the minimiser settles a region at once.
  double bound_quadratic(const ProgramRegion& region) {
    if (quadratic_failures_ > 2) return -kInfinity;
    Budget share = budget_.part(kQuadraticShare);
    std::vector<Interval> limits = problem_.limits;
    for (int row = 0; row < problem_.row_count(); ++row) {
      if (limits[row].is_point()) limits[row] = widened(limits[row], row);
    }
    // Ranges that were derived with rounding would make degenerate vertices, so only the fixed
    // variables keep theirs.
    Box box = problem_.box;
    for (int j = 0; j < problem_.variables(); ++j) {
      const Interval range = region.box[j];
      const double margin = range.is_point() ? 0 : kOnLimit * scale_.units[j];
      box[j] = intersection(box[j], {range.lower - margin, range.upper + margin});
    }
    const GlobalMinimum found =
        find_global_minimum(restricted(problem_, std::move(box), limits), point_, std::nullopt,
                            {source_.slack() / 4, 0}, share);
    quadratic_failures_ += found.is_closed ? 0 : 1;
    if (found.cost < kInfinity && !found.runs_off) move_to(found.at, region);
    return found.lower_bound;
  }

  std::optional<Split> split_range(int j, Interval range) const {
    const double unit = scale_.units[j];
    const double anchor = range.nearest(0);
    const std::vector<double>& points = breakpoints_[j];
    const auto jump = std::lower_bound(points.begin(), points.end(), range.lower);
    if (!is_integer(j) && jump != points.end() && *jump < range.upper) {
      return Split{j, {range.lower, *jump}, {std::nextafter(*jump, kInfinity), range.upper}};
    }
    double at =
        std::clamp(point_[j], range.lower + range.width() / 4, range.upper - range.width() / 4);
    if (range.width() > 1e3 * std::max(unit, std::abs(anchor))) {
      if (std::abs(anchor) > kFurthestSplit * unit) return std::nullopt;
      at = anchor + (range.upper > anchor ? 4 : -4) * std::max(unit, std::abs(anchor));
    }
    if (range.lower < -0.01 * range.upper && range.upper > -0.01 * range.lower) at = 0;
    if (range.lower == -kInfinity && range.upper == kInfinity) at = 0;
    if (is_integer(j)) {
      const double last = std::floor(range.is_finite() ? range.nearest(point_[j]) : at);
      const double below = std::min(last, range.upper - 1);
      return Split{j, {range.lower, below}, {below + 1, range.upper}};
    }
    if (range.width() <= kNarrowestRange * std::max(unit, std::abs(anchor))) return std::nullopt;
    return Split{j, {range.lower, at}, {at, range.upper}};
  }

  // The widest of the variables behind the largest errors. Where the relaxation has no error, only
  // smaller ranges of the choices can make a condition or a cut apply.
  std::optional<Split> choose_variable(const ProgramRegion& region) const {
    const double largest = errors_.maxCoeff();
    std::optional<Split> chosen;
    double best = 0;
    for (int j = 0; j < program_.first_reply; ++j) {
      const Interval range = region.box[j];
      if (range.is_point()) continue;
      const int place = j - program_.free;
      const bool is_choice = place < 0 || (place < program_.cases * program_.unknowns &&
                                           place % program_.unknowns < program_.game_variables);
      const double blame = errors_[j] == largest ? 1 : errors_[j] / largest;
      const double weight = largest > 0 ? blame + (is_choice ? 0.05 : 0) : (is_choice ? 1 : 0);
      const double whole = std::min(first_box_[j].width(),
                                    4 * std::max(scale_.units[j], std::abs(range.nearest(0))));
      const double width =
          is_integer(j)
              ? 1
              : range.width() / (first_box_[j].is_finite() ? first_box_[j].width() : whole);
      // An open range never gets narrower, so it must leave the others their turn.
      const double score =
          weight * (width > 1 && region.depth % 2 == 1 ? 1e-3 : std::min(width, 2.0));
      if (!(score > best)) continue;
      if (const std::optional<Split> split = split_range(j, range)) {
        chosen = split;
        best = score;
      }
    }
    return chosen;
  }

  // The nodes for one player and one slot are made when they are first needed.
  int cut_number(int player, int slot) {
    const auto [entry, is_new] = cut_numbers_.try_emplace({player, slot}, cuts_.size());
    if (!is_new) return entry->second;
    const ProgramPlayer& own = program_.players[player];
    Graph& graph = problem_.graph;
    Terms roots = own.rows;
    roots.push_back(own.cost);
    Terms inputs = inputs_of(graph);
    for (std::size_t k = 0; k < own.variables.size(); ++k) {
      inputs[own.variables[k]] = Graph::input(slot_start(slot) + static_cast<Index>(k));
    }
    roots = copy_terms(graph, roots, inputs, graph);
    const Term reply_cost = roots.back();
    roots.pop_back();
    cuts_.push_back({&own, problem_.row_count(), reply_cost, std::move(roots)});
    Terms excess;
    for (const Summand& part : open_sums(graph, {own.cost, -1 * reply_cost})) {
      excess.push_back(part.term);
    }
    problem_.rows.push_back(graph.sum(excess));
    problem_.limits.push_back(kWholeLine);
    scale_.extend(problem_);
    return entry->second;
  }

  int slot_start(int slot) const { return program_.first_reply + slot * program_.reply_size; }

  void add_cut(const FoundCut& found, ProgramRegion& region) {
    const int slot = region.next_slot;
    region.cuts[slot] = cut_number(found.player, slot);
    for (Index k = 0; k < found.reply.size(); ++k) {
      region.box[slot_start(slot) + k] = exactly(found.reply[k]);
    }
    region.next_slot = (slot + 1) % kReplySlots;
  }

  // What the player would gain at the candidate by `reply`, relative to its cost's terms.
  double gain_by(const FoundCut& found) {
    const ProgramPlayer& own = program_.players[found.player];
    Vector moved = point_;
    set_entries(moved, own.variables, found.reply);
    NodeValues values;
    evaluate(problem_.graph, moved, values);
    budget_.spend(problem_.size());
    const double before = value_of(own.cost, values_);
    const double after = value_of(own.cost, values);
    const double gain = (before - after) / (std::abs(before) + std::abs(after));
    return std::isnan(gain) && std::isfinite(after) && before != after ? 1 : gain;
  }

  // A reply on the edge of what is feasible cuts nothing while that edge moves within the region.
  // So it is stepped inward, until it is feasible all over the region.
  bool step_inward(ProgramRegion region, FoundCut& found) {
    const int slot = region.next_slot;
    const int first = slot_start(slot);
    for (int step = 0; step <= kStepsInward; ++step) {
      region.next_slot = slot;
      add_cut(found, region);
      const ReplyCut& cut = cuts_[region.cuts[slot]];
      budget_.spend(kWorkPerSweep * problem_.size());
      const NodeRanges ranges = find_ranges(problem_.graph, region.box);
      const int broken = broken_row(cut, ranges);
      if (broken < 0) return true;
      const Term row = cut.reply_rows[broken];
      NodeRanges slopes(ranges.size());
      slopes[row.node] = exactly(row.weight);
      slopes = pull_back_ranges(problem_.graph, ranges, std::move(slopes));
      const auto range_of_entry = [&](Index k) { return problem_.box[cut.player->variables[k]]; };
      const Vector normal = Vector::NullaryExpr(found.reply.size(), [&](Index k) {
        const double slope = slopes[first + k + 1].middle();
        const double end = slope > 0 ? range_of_entry(k).lower : range_of_entry(k).upper;
        return found.reply[k] == end ? 0 : slope;
      });
      found.reply -= 1.1 * range_of(row, ranges).upper / normal.squaredNorm() * normal;
      if (cut.player->limits[broken].is_point() || !found.reply.allFinite()) break;
      for (Index k = 0; k < found.reply.size(); ++k) {
        found.reply[k] = range_of_entry(k).nearest(found.reply[k]);
      }
    }
    return false;
  }

  // The choices at the equilibrium that was `reached` serve as replies. One that lies within the
  // region shows only that the relaxation is not exact, unless the player has no conditions there.
  void find_cut(const ProgramRegion& region, const Vector& reached) {
    double largest = 1e-12;
    for (int player = 0; player < static_cast<int>(program_.players.size()); ++player) {
      const std::vector<int>& variables = program_.players[player].variables;
      FoundCut found{player, entries_at(reached, variables)};
      const double gain = gain_by(found);
      if (!(gain > largest)) continue;
      largest = gain;
      cut_ = std::move(found);
    }
    if (!cut_) return;
    FoundCut inside = *cut_;
    if (step_inward(region, inside) && gain_by(inside) > 0) cut_ = std::move(inside);
  }

  EquilibriumProgram& program_;
  Minimisation& problem_;  // its limits are those of the region in hand
  EquilibriumSource& source_;
  Budget& budget_;
  ProgramScale scale_;
  const std::vector<Interval> own_limits_;
  const std::vector<std::vector<double>> breakpoints_;
  bool has_linear_rows_;
  bool is_quadratic_;
  int quadratic_failures_ = 0;
  Box first_box_;
  std::vector<ReplyCut> cuts_;
  std::map<std::pair<int, int>, int> cut_numbers_;
  Index count_ = 0;    // of the regions that were bounded
  int fruitless_ = 0;  // points tried since one gave a cut or a gain
  int waited_ = 0;     // regions since a point was tried
  // Of the region in hand.
  NodeRanges ranges_;
  Flags regular_;
  Vector point_;
  NodeValues values_;
  Vector errors_;
  std::optional<Split> split_;
  std::optional<FoundCut> cut_;
};

}  // namespace

double search_program(EquilibriumProgram program, const Vector& typical, EquilibriumSource& source,
                      Budget& budget) {
  ProgramSteps steps(program, typical, source, budget);
  SearchOptions options;
  options.patience = kSearchPatience;
  const auto outcome = branch_and_bound(steps.root(), steps, budget, options);
  // The contractor drops the points that cost more than the cutoff.
  return std::min(outcome.lower_bound, source.cutoff());
}

}  // namespace gne
