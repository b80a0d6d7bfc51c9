#include "solve/complete/box_list.h"

#include "minimise/branch_and_bound.h"
#include "solve/complete/cell_brancher.h"
#include "solve/complete/deviations.h"
#include "solve/complete/uniqueness.h"
#include "solve/recorded_game.h"

namespace gne {

namespace {

// The work of a search at an effort of 1, which takes a few seconds. Games of more variables than
// kFullWorkVariables get less, since they end soon or never.
constexpr double kBoxWork = 5e8;
constexpr double kFullWorkVariables = 10;
constexpr double kLeastShareOfWork = 0.1;
constexpr double kShareForAny = 0.05;
// Once a list cannot be complete, the search only narrows what is left, with this much work.
constexpr double kWorkAfterDoubt = 5e6;
constexpr double kWorkOfVerdict = 5000;
constexpr Index kMostBoxUnknowns = 1000;
constexpr Index kMostUnknownsOfSolve = 100;
constexpr double kMostEffortOfSolve = 100;
// Its variables times its operations bound the size of a game's Jacobian as a graph.
constexpr double kMostConditionSize = 2e7;
constexpr std::size_t kMostListed = 10000;
// The shares of the work that go to testing moves and to learning them, while they do not help.
constexpr double kShareOfTesting = 0.05;
constexpr double kShareOfLearning = 0.03;
constexpr double kCreditOfSuccess = 10;
// An enclosure of a root that is wider than this, relative to its size, is too wide to judge.
constexpr double kWidestRoot = 1e-7;
constexpr double kLastDigits = 32 * kEpsilon;

// The number in the range with the fewest decimal digits, which meets a user's threshold exactly.
double roundest(Interval range) {
  if (range.contains(0)) return 0;
  const double middle = range.middle();
  const int first = -static_cast<int>(std::floor(std::log10(std::abs(middle))));
  for (int digits = first; digits < first + 13 && std::abs(digits) <= 22; ++digits) {
    const double power = std::pow(10, std::abs(digits));
    const double rounded =
        digits < 0 ? std::round(middle / power) * power : std::round(middle * power) / power;
    if (range.contains(rounded)) return rounded;
  }
  return middle;
}

bool has_missing_number(const Conditions& conditions) {
  const Graph& graph = conditions.graph;
  if (has_missing_weight(graph, conditions.recorded)) return true;
  const NodeRanges ranges = find_ranges(graph, conditions.whole.box);
  const auto is_undefined = [&](Term term) { return !(range_of(term, ranges).lower < kInfinity); };
  return std::any_of(conditions.rows.begin(), conditions.rows.end(), is_undefined) ||
         std::any_of(conditions.players.begin(), conditions.players.end(),
                     [&](const auto& player) { return is_undefined(player.cost); });
}

class CellSteps final : public SearchSteps<Cell> {
 public:
  CellSteps(Examiner& examiner, const Conditions& conditions, Budget& budget, BoxGoal goal,
            BoxList& list)
      : examiner_(examiner),
        conditions_(conditions),
        budget_(budget),
        goal_(goal),
        list_(list),
        contractor_(conditions, budget),
        deviations_(examiner.model(), conditions, budget),
        brancher_(conditions) {}

  bool contract(Cell& cell) override;
  void branch(const Cell& cell, std::vector<Cell>& parts) override {
    if (!is_left_) brancher_.split(cell, contractor_, parts);
  }
  std::size_t heap_bytes(const Cell& cell) const override {
    return cell.box.size() * sizeof(Interval) + cell.signs.size();
  }
  void finish(const SearchOutcome<Cell>& outcome);

 private:
  bool solves_unique(const Cell& cell);
  bool is_ruled_out_by_moves(const Cell& cell, double work, bool at_any_cost);
  bool settle_point(const Cell& cell);
  bool is_on_its_sides(const Cell& cell, const Vector& x);
  bool move_to_its_sides(const Cell& cell, Vector& x);
  Vector point_of(const Cell& cell, double (*choose)(Interval)) const;
  Box around(const Box& box, double share) const;
  bool is_narrow(const Box& box) const;
  void add(const Solution& solution, const Box& enclosure);
  void give_up_proof();

  Examiner& examiner_;
  const Conditions& conditions_;
  Budget& budget_;
  BoxGoal goal_;
  BoxList& list_;
  Contractor contractor_;
  Deviations deviations_;
  CellBrancher brancher_;
  std::vector<Box> listed_;  // an enclosure of each equilibrium
  double testing_credit_ = 0;
  double learning_credit_ = 0;
  bool is_left_ = false;  // the cell in hand
  bool has_doubt_ = false;
};

// The variables and the multipliers.
Vector CellSteps::point_of(const Cell& cell, double (*choose)(Interval)) const {
  const int variables = conditions_.variables();
  Vector z(variables + conditions_.layout->multipliers());
  for (int k = 0; k < z.size(); ++k)
    z[k] = k < variables ? choose(cell.box[k]) : centre_of(cell.box[k]);
  return z;
}

// The variables of the box, widened by a share of their sizes.
Box CellSteps::around(const Box& box, double share) const {
  Box wider(box.begin(), box.begin() + conditions_.variables());
  double largest = 0;
  for (const Interval range : wider) largest = std::max(largest, range.magnitude());
  for (int j = 0; j < conditions_.variables(); ++j) {
    const double margin =
        share * (wider[j].magnitude() + 1e-3 * std::min(largest, brancher_.scales()[j]));
    wider[j] += {-margin, margin};
  }
  return wider;
}

// Whether a verdict on one point holds for all the box. A variable at 0 inherits the rounding
// errors of the others.
bool CellSteps::is_narrow(const Box& box) const {
  double largest = 0;
  for (int j = 0; j < conditions_.variables(); ++j) largest = std::max(largest, box[j].magnitude());
  for (int j = 0; j < conditions_.variables(); ++j) {
    const double size = box[j].magnitude() + 1e-3 * brancher_.scales()[j] + 1e-5 * largest;
    if (!(box[j].width() <= kWidestRoot * size)) return false;
  }
  return true;
}

void CellSteps::give_up_proof() {
  has_doubt_ = true;
  const double kept = goal_ == BoxGoal::kAll ? kWorkAfterDoubt * examiner_.effort() : 0;
  budget_.spend(std::max(0.0, budget_.left() - kept));
}

void CellSteps::add(const Solution& solution, const Box& enclosure) {
  const auto component = static_cast<int>(list_.equilibria.size());
  list_.equilibria.push_back({solution, component, Extent::kIsolated, examiner_.history()});
  listed_.push_back(around(enclosure, 1e-10));
  // A proof that failed took all its work, and the next would too.
  if (!solution.is_proved() || goal_ == BoxGoal::kAny || listed_.size() == kMostListed) {
    has_doubt_ = true;
    budget_.spend(budget_.left());
  }
}

// Whether x has the signs that the cell has at each jump. If not, its costs are not the cell's.
bool CellSteps::is_on_its_sides(const Cell& cell, const Vector& x) {
  if (!conditions_.has_switches()) return true;
  Box point = cell.box;
  for (int j = 0; j < x.size(); ++j) point[j] = exactly(x[j]);
  const NodeRanges ranges = find_ranges(conditions_.graph, point);
  int nearness = -1;  // which says nothing of the formulas
  for (int k = 0; k < static_cast<int>(conditions_.thresholds.size()); ++k) {
    const Conditions::Threshold& threshold = conditions_.thresholds[k];
    if (!threshold.jumps || !contractor_.is_surely_used(k) || k == nearness) continue;
    nearness = threshold.nearness;
    if (signs_in(range_of(threshold.value, ranges)) != cell.signs[x.size() + k]) return false;
  }
  return true;
}

// Tries to get there by changing the last digits of one variable.
bool CellSteps::move_to_its_sides(const Cell& cell, Vector& x) {
  const Layout& layout = *conditions_.layout;
  if (is_on_its_sides(cell, x)) return true;
  for (Index j = 0; j < x.size(); ++j) {
    for (const double factor : {1 - kLastDigits, 1 + kLastDigits}) {
      Vector moved = x;
      moved[j] = std::clamp(factor * x[j], layout.lower[j], layout.upper[j]);
      if (!is_on_its_sides(cell, moved)) continue;
      x = moved;
      return true;
    }
  }
  return false;
}

// Lists the cell's one point, or refutes it. False if the judge can do neither.
bool CellSteps::settle_point(const Cell& cell) {
  const auto meets_cell = [&](const Box& enclosure) {
    return std::equal(enclosure.begin(), enclosure.end(), cell.box.begin(),
                      [](Interval a, Interval b) { return !intersection(a, b).is_empty(); });
  };
  if (!is_narrow(cell.box)) return false;
  const auto same = std::find_if(listed_.begin(), listed_.end(), meets_cell);
  if (same != listed_.end()) {
    std::transform(same->begin(), same->end(), cell.box.begin(), same->begin(), hull);
    return true;
  }
  if (deviations_.rule_out(cell, contractor_)) return true;
  budget_.spend(kWorkOfVerdict);
  Vector z = point_of(cell, roundest);
  Vector x = z.head(conditions_.variables());
  if (!is_on_its_sides(cell, x)) {
    // Often a player would rather be on the jump than beside it.
    for (int player = 0; player < conditions_.layout->players(); ++player) {
      const Range own = conditions_.layout->variables_of(player);
      deviations_.remember(player, x.segment(own.first, own.size));
    }
    if (deviations_.rule_out(cell, contractor_)) return true;
  }
  const bool has_cells_costs = move_to_its_sides(cell, x);
  z.head(x.size()) = x;
  if (const Solution* solution = examiner_.confirm(examiner_.unknowns(z), false)) {
    const Box near = around(cell.box, kWidestRoot);
    if (std::equal(near.begin(), near.end(), solution->point.z.data(),
                   [](Interval range, double value) { return range.contains(value); })) {
      add(*solution, cell.box);
      return true;
    }
  }
  const Verification verdict = examiner_.judge(x);
  if (verdict.ok) {
    const std::optional<Solution> solution =
        verdict.proved ? examiner_.without_multipliers(x) : std::nullopt;
    if (solution) add(*solution, cell.box);
    return solution.has_value();
  }
  bool is_refuted = false;
  for (int player = 0; player < static_cast<int>(verdict.improves.size()); ++player) {
    if (verdict.improves[player] == 0 || !(verdict.gain[player] > 0)) continue;
    const Range own = conditions_.layout->variables_of(player);
    deviations_.remember(player, verdict.reply.segment(own.first, own.size));
    is_refuted = verdict.feasible;
  }
  return (is_refuted && has_cells_costs) || deviations_.rule_out(cell, contractor_);
}

bool CellSteps::solves_unique(const Cell& cell) {
  if (!contractor_.has_all_conditions() || !has_unique_solution(conditions_, cell, budget_)) {
    return false;
  }
  const Solution* solution = examiner_.solve_by_every_method();
  if (solution != nullptr) add(*solution, box_at(solution->point.z));
  return solution != nullptr;
}

// Moves earn the work that is spent on them, since in most games they add nothing.
bool CellSteps::is_ruled_out_by_moves(const Cell& cell, double work, bool at_any_cost) {
  testing_credit_ += kShareOfTesting * work;
  learning_credit_ += kShareOfLearning * work;
  const auto attempt = [&](double& credit, bool learns) {
    if (credit < (learns ? kWorkOfVerdict : 0) && !at_any_cost) return false;
    const double before = budget_.left();
    if (learns) deviations_.learn_at(point_of(cell, centre_of).head(conditions_.variables()));
    const bool succeeds = deviations_.rule_out(cell, contractor_);
    if (!at_any_cost && !succeeds) credit -= before - budget_.left();
    if (succeeds) testing_credit_ = std::max(testing_credit_, 0.0) + kCreditOfSuccess * work;
    return succeeds;
  };
  return attempt(testing_credit_, false) || (!has_doubt_ && attempt(learning_credit_, true));
}

bool CellSteps::contract(Cell& cell) {
  const double before = budget_.left();
  const Contractor::Finding finding = contractor_.contract(cell);
  if (finding == Contractor::Finding::kEmpty) return false;
  const bool is_point = finding == Contractor::Finding::kOnePoint;
  is_left_ = is_point ? brancher_.open_case(cell, contractor_, true) < 0
                      : brancher_.is_too_small(cell) &&
                            (has_doubt_ || brancher_.open_case(cell, contractor_) < 0);
  if (is_point && is_left_ && settle_point(cell)) return false;
  if (!is_point && cell.depth == 0 && solves_unique(cell)) return false;
  if (is_ruled_out_by_moves(cell, before - budget_.left(), is_left_)) return false;
  if (is_left_) {
    brancher_.leave(cell.box);
    give_up_proof();
  }
  return true;
}

void CellSteps::finish(const SearchOutcome<Cell>& outcome) {
  for (const BoundedRegion<Cell>& item : outcome.left) brancher_.leave(item.region.box);
  list_.left = brancher_.left();
  const auto is_proved = [](const ListedEquilibrium& row) { return row.solution.is_proved(); };
  list_.is_complete = outcome.is_exhaustive() &&
                      std::all_of(list_.equilibria.begin(), list_.equilibria.end(), is_proved);
}

}  // namespace

Box bounds_as_box(const Layout& layout) {
  Box box;
  for (int j = 0; j < layout.variables(); ++j) box.push_back({layout.lower[j], layout.upper[j]});
  return box;
}

void list_by_boxes(Examiner& examiner, BoxGoal goal, BoxList& list) {
  Model& model = examiner.model();
  const Layout& layout = model.layout();
  list.left = {bounds_as_box(layout)};
  const std::shared_ptr<const Recording> recording = model.recording();
  if (!recording || examiner.effort() == 0 || model.size() > kMostBoxUnknowns ||
      recording->graph.operations() * layout.variables() > kMostConditionSize) {
    return;
  }
  const Conditions conditions = conditions_of(*recording, model.parameters(), examiner.poll());
  if (conditions.graph.inputs() > 2 * kMostBoxUnknowns || has_missing_number(conditions)) return;
  const double share =
      std::clamp(std::pow(kFullWorkVariables / layout.variables(), 2), kLeastShareOfWork, 1.0);
  Budget budget(kBoxWork * share * examiner.effort() * (goal == BoxGoal::kAny ? kShareForAny : 1),
                examiner.poll());
  CellSteps steps(examiner, conditions, budget, goal, list);
  const auto outcome =
      branch_and_bound(conditions.whole, steps, budget, {SearchOrder::kDepthFirst});
  steps.finish(outcome);
}

void settle_by_boxes(Model& model, const SolveOptions& options, const Poll& poll,
                     Solution& failed) {
  if (failed.status != Status::kStalled && failed.status != Status::kNotEquilibrium) return;
  if (model.size() > kMostUnknownsOfSolve || !model.recording()) return;
  SolveOptions plain;
  plain.tolerance = options.tolerance;
  plain.effort = std::min(options.effort, kMostEffortOfSolve);
  Examiner examiner(model, plain, poll);
  BoxList list;
  list_by_boxes(examiner, BoxGoal::kAny, list);
  if (!list.equilibria.empty()) {
    failed = std::move(list.equilibria[0].solution);
    failed.point.z.conservativeResize(model.size());
    failed.point.f.conservativeResize(model.size());
  } else if (list.is_complete && model.layout().shared().size == 0 &&
             model.layout().players() > 0) {
    // With shared constraints, equilibria without a common price would remain possible. With no
    // players, it says more to name the condition that fails.
    failed.status = Status::kNoEquilibrium;
  }
}

}  // namespace gne
