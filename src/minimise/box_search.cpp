#include "minimise/box_search.h"

#include <queue>

#include "graph/jets.h"
#include "minimise/convexity.h"
#include "minimise/local_descent.h"
#include "minimise/progress.h"

namespace gne {

namespace {

constexpr double kLargestNumber = 1e300;
// A range whose ends differ by more than this factor is halved on a logarithmic scale.
constexpr double kWideRatio = 1e3;
constexpr int kNewtonSteps = 8;
constexpr std::size_t kMostUndecidedGates = 2;
constexpr double kCellWork = 50;
constexpr Index kPatience = 64;                  // boxes, and four times as many for each variable
constexpr std::size_t kMostOpenCells = 4000000;  // half a gigabyte

using SmallPoint = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxJetInputs, 1>;

struct Cell {
  double bound;
  int depth;
  SmallBox box;

  bool operator<(const Cell& other) const { return bound > other.bound; }
};

// What is known of a function all over a box.
struct Spread {
  SmallBox gradient{};
  SmallPoint moduli;  // the Hessian is at least diag(moduli)
};

double split_point(Interval range, double unit) {
  if (range.upper <= 0 && range.lower < 0) return -split_point(-range, unit);
  const bool is_wide = range.width() > kWideRatio * unit;
  if (range.lower < 0) return is_wide ? 0 : range.middle();
  if (is_wide && range.lower < unit) return 4 * unit;
  // Each step out squares the distance, so that the largest number is a dozen steps away.
  if (range.upper == kInfinity) {
    return std::min(kLargestNumber, range.lower * std::max(4.0, range.lower / unit));
  }
  if (range.lower > 0 && range.upper > kWideRatio * range.lower) {
    return std::sqrt(range.lower) * std::sqrt(range.upper);
  }
  return range.middle();
}

class BoxSearch {
 public:
  BoxSearch(Incumbent& best, Budget& budget)
      : best_(best), problem_(best.problem), budget_(budget), size_(problem_.variables()) {}

  double run();

 private:
  bool is_moving(int j) const { return ((moving_ >> j) & 1U) != 0; }
  void price_rows();
  void evaluate(const SmallBox& box, int order, const std::vector<Side>& sides = {}) {
    budget_.spend(jets_->evaluate(box, moving_, order, sides));
  }
  void evaluate_at(const SmallPoint& point, int order, const std::vector<Side>& sides);
  SmallPoint middle(const SmallBox& box) const;
  bool may_be_feasible();
  bool closes(Cell& cell, double bound);
  bool move_to_faces(Cell cell);
  Spread spread_of(Term function, const SmallBox& box) const;
  SmallPoint newton_point(Term function, const SmallBox& box, const SmallPoint& from) const;
  double expansion_bound(Term function, const SmallBox& box, const std::vector<Side>& sides);
  double bound_on_all_sides(Term function, const SmallBox& box);
  bool cut(Cell cell, int j, double last_below, double first_above);
  void split(const Cell& cell, bool is_continuous, const SmallBox& gradient);
  void examine(Cell cell);

  Incumbent& best_;
  const Minimisation& problem_;
  Budget& budget_;
  int size_;
  Graph priced_graph_;  // the problem's, with the Lagrangian
  Term lagrangian_;
  std::optional<Jets> jets_;
  std::vector<std::vector<double>> breakpoints_;
  std::priority_queue<Cell> open_;
  double least_closed_ = kInfinity;
  // Of the cell in hand.
  InputSet moving_ = 0;
  bool is_inside_ = false;    // every row holds all over it
  bool is_resolved_ = false;  // its bound is as near its least value as rounding allows
};

void BoxSearch::price_rows() {
  priced_graph_ = problem_.graph;
  Terms terms = lagrangian_terms(problem_, best_.multipliers);
  lagrangian_ = priced_graph_.sum(terms);
  jets_.emplace(priced_graph_);
}

void BoxSearch::evaluate_at(const SmallPoint& point, int order, const std::vector<Side>& sides) {
  SmallBox box{};
  for (int j = 0; j < size_; ++j) box[j] = exactly(point[j]);
  evaluate(box, order, sides);
  if (!sides.empty() || jets_->value(problem_.cost).lower < best_.cost) best_.offer(point);
}

SmallPoint BoxSearch::middle(const SmallBox& box) const {
  SmallPoint point(size_);
  for (int j = 0; j < size_; ++j) {
    point[j] =
        box[j].is_point() ? box[j].lower : box[j].nearest(split_point(box[j], best_.unit(j)));
  }
  return point;
}

bool BoxSearch::may_be_feasible() {
  is_inside_ = true;
  for (int row = 0; row < problem_.row_count(); ++row) {
    const Interval range = jets_->value(problem_.rows[row]);
    const Interval limits = problem_.limits[row];
    if (intersection(range, limits).is_empty()) return false;
    is_inside_ = is_inside_ && limits.contains(range.lower) && limits.contains(range.upper) &&
                 jets_->regularity(problem_.rows[row]) == Regularity::kContinuous;
  }
  return !jets_->value(problem_.cost).is_empty();
}

bool BoxSearch::closes(Cell& cell, double bound) {
  cell.bound = std::fmax(cell.bound, bound);
  if (cell.bound < best_.cutoff() && !is_resolved_) return false;
  least_closed_ = std::min(least_closed_, cell.bound);
  return true;
}

// A cost that is monotone or concave in a variable is least at an end of its range.
bool BoxSearch::move_to_faces(Cell cell) {
  bool has_moved = false;
  int concave = -1;
  for (int j = 0; j < size_; ++j) {
    if (!is_moving(j) || !cell.box[j].is_finite()) continue;
    const Interval slope = jets_->gradient(problem_.cost, j);
    if (slope.lower >= 0 || slope.upper <= 0) {
      cell.box[j] = exactly(slope.lower >= 0 ? cell.box[j].lower : cell.box[j].upper);
      has_moved = true;
    } else if (jets_->hessian(problem_.cost, j, j).upper <= 0) {
      concave = j;
    }
  }
  if (concave >= 0) return cut(cell, concave, cell.box[concave].lower, cell.box[concave].upper);
  if (has_moved) open_.push(cell);
  return has_moved;
}

Spread BoxSearch::spread_of(Term function, const SmallBox& box) const {
  Spread spread{{}, SmallPoint::Zero(size_)};
  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMaxJetInputs, kMaxJetInputs> minorant;
  minorant.setZero(size_, size_);
  for (int j = 0; j < size_; ++j) {
    if (!is_moving(j)) continue;
    spread.gradient[j] = jets_->gradient(function, j);
    spread.moduli[j] = minorant(j, j) = jets_->hessian(function, j, j).lower;
    for (int k = 0; k < size_; ++k) {
      const Interval entry = jets_->hessian(function, j, k);
      if (k == j || !is_moving(k) || entry.is_zero()) continue;
      const bool has_widths = box[j].is_finite() && box[k].is_finite();
      const double weight = (has_widths ? box[k].width() / box[j].width() : 1) * (1 + 8 * kEpsilon);
      spread.moduli[j] -= entry.magnitude() * weight;
      minorant(j, j) -= entry.width() / 2 * weight;
      minorant(j, k) = entry.middle();
    }
    if (!(spread.moduli[j] < kInfinity)) spread.moduli[j] = -kInfinity;
  }
  if (spread.moduli.minCoeff() < 0 && minorant.diagonal().minCoeff() >= 0) {
    const double share = definite_share(minorant).value_or(0);
    if (share > 0) spread.moduli = share * minorant.diagonal();
  }
  return spread;
}

// Minimises the quadratic model at `from`, the last point evaluated, one variable at a time.
SmallPoint BoxSearch::newton_point(Term function, const SmallBox& box,
                                   const SmallPoint& from) const {
  SmallPoint point = from;
  for (int sweep = 0; sweep < (size_ == 1 ? 1 : 8 * size_); ++sweep) {
    for (int j = 0; j < size_; ++j) {
      if (!is_moving(j)) continue;
      double slope = jets_->gradient(function, j).middle();
      for (int k = 0; k < size_; ++k) {
        if (point[k] == from[k]) continue;
        slope += jets_->hessian(function, j, k).middle() * (point[k] - from[k]);
      }
      const double next =
          box[j].nearest(point[j] - slope / std::abs(jets_->hessian(function, j, j).middle()));
      if (std::isfinite(next)) point[j] = next;
    }
  }
  return point;
}

// The better of the first- and second-order expansions around a point. Where the function is
// convex, Newton's method moves that point to the minimum, at which the bound is exact.
// The box is the last one evaluated.
double BoxSearch::expansion_bound(Term function, const SmallBox& box,
                                  const std::vector<Side>& sides) {
  double bound = jets_->value(function).lower;
  if (jets_->regularity(function) == Regularity::kBroken || bound == kInfinity) {
    best_.offer(middle(box));
    return bound;
  }
  const Spread spread = spread_of(function, box);
  const bool is_convex = spread.moduli.minCoeff() >= 0;
  SmallPoint centre = middle(box);
  for (int j = 0; j < size_; ++j) {
    const Interval slope = spread.gradient[j];
    const double end = slope.lower >= 0 ? box[j].lower : box[j].upper;
    if (is_convex && box[j].contains(best_.at[j])) centre[j] = best_.at[j];
    if ((slope.lower >= 0 || slope.upper <= 0) && std::isfinite(end)) centre[j] = end;
  }
  double previous = kInfinity;
  for (int step = 0; step < kNewtonSteps; ++step) {
    evaluate_at(centre, is_convex ? 2 : 1, sides);
    const Interval value = jets_->value(function);
    // Past an overflow, a value says nothing of those before it.
    if (jets_->regularity(function) != Regularity::kContinuous || !(value.lower < previous)) break;
    previous = value.lower;
    Interval first_order = value;
    Interval second_order = value;
    for (int j = 0; j < size_; ++j) {
      if (!is_moving(j)) continue;
      const Interval steps = -centre[j] + box[j];
      first_order += spread.gradient[j] * steps;
      second_order +=
          Interval{least_rise(jets_->gradient(function, j), spread.moduli[j], steps), 0};
    }
    bound = std::max({bound, first_order.lower, second_order.lower});
    is_resolved_ = is_inside_ && sides.empty() && bound >= value.lower - value.width() &&
                   value.width() < best_.slack() + kEpsilon * kWideRatio * value.magnitude();
    if (!is_convex || is_resolved_ || bound >= best_.cutoff()) break;
    centre = newton_point(function, box, centre);
  }
  return bound;
}

// Where a gate may switch, the function is one of its smooth branches, each taken over the box.
double BoxSearch::bound_on_all_sides(Term function, const SmallBox& box) {
  const std::vector<NodeId> conditions = jets_->undecided();
  if (conditions.empty() || conditions.size() > kMostUndecidedGates) {
    return expansion_bound(function, box, {});
  }
  double bound = kInfinity;
  std::vector<Side> sides(conditions.size());
  for (unsigned choice = 0; choice < (1U << conditions.size()); ++choice) {
    for (std::size_t k = 0; k < sides.size(); ++k) {
      sides[k] = {conditions[k], ((choice >> k) & 1U) != 0};
    }
    evaluate(box, 2, sides);
    bound = std::min(bound, expansion_bound(function, box, sides));
  }
  return bound;
}

bool BoxSearch::cut(Cell cell, int j, double last_below, double first_above) {
  const Interval range = cell.box[j];
  ++cell.depth;
  for (const Interval half : {Interval{range.lower, last_below}, {first_above, range.upper}}) {
    cell.box[j] = half;
    // Past the largest number, that number stands for the rest.
    if (half.lower >= kLargestNumber) cell.box[j].upper = half.lower;
    if (half.upper <= -kLargestNumber) cell.box[j].lower = half.upper;
    open_.push(cell);
  }
  return true;
}

void BoxSearch::split(const Cell& cell, bool is_continuous, const SmallBox& gradient) {
  const auto cut_after = [&](int j, double at) { cut(cell, j, at, std::nextafter(at, kInfinity)); };
  int chosen = -1;
  double widest = -1;
  for (int turn = 0; turn < size_; ++turn) {
    // Ties, such as infinite ranges of slopes, take turns.
    const int j = (turn + cell.depth) % size_;
    if (!is_moving(j)) continue;
    const Interval range = cell.box[j];
    const std::vector<double>& points = breakpoints_[j];
    const auto first = std::lower_bound(points.begin(), points.end(), range.lower);
    const auto last = std::lower_bound(first, points.end(), range.upper);
    if (first != last) return cut_after(j, first[(last - first) / 2]);
    // x * log(x) has a finite range only once 0 itself is set apart.
    if (!is_continuous && range.lower == 0 && cell.bound == -kInfinity && range.is_finite()) {
      return cut_after(j, 0);
    }
    const double slope = is_inside_ ? gradient[j].width() : gradient[j].magnitude();
    const bool takes_turn = !is_inside_ && (cell.depth / size_) % 2 == 0;
    const double change = takes_turn || !range.is_finite() ? kInfinity : slope * range.width();
    if (chosen < 0 || change > widest) {
      chosen = j;
      widest = change;
    }
  }
  const Interval range = cell.box[chosen];
  const double at = std::max(range.lower, split_point(range, best_.unit(chosen)));
  if (at > range.lower && at < range.upper) {
    cut(cell, chosen, at, at);
  } else {
    cut_after(chosen, at < range.upper ? at : std::nextafter(range.upper, -kInfinity));
  }
}

void BoxSearch::examine(Cell cell) {
  moving_ = 0;
  for (int j = 0; j < size_; ++j) moving_ |= cell.box[j].is_point() ? 0 : 1U << j;
  is_resolved_ = false;
  if (moving_ == 0) {
    best_.offer(middle(cell.box));
    return;
  }
  // Values alone are far cheaper than a Hessian, and often enough.
  for (int order = size_ > 1 ? 0 : 2; order <= 2; order += 2) {
    evaluate(cell.box, order);
    if (!may_be_feasible() || closes(cell, jets_->value(problem_.cost).lower)) return;
  }
  const bool is_continuous = jets_->regularity(problem_.cost) == Regularity::kContinuous;
  if (is_inside_ && is_continuous && move_to_faces(cell)) return;
  SmallBox gradient{};
  for (int j = 0; j < size_; ++j) gradient[j] = jets_->gradient(problem_.cost, j);
  if (closes(cell, bound_on_all_sides(problem_.cost, cell.box))) return;
  if (!is_inside_ && lagrangian_.node != problem_.cost.node) {
    evaluate(cell.box, 2);
    if (closes(cell, bound_on_all_sides(lagrangian_, cell.box))) return;
  }
  split(cell, is_continuous, gradient);
}

double BoxSearch::run() {
  if (problem_.rows.empty()) {
    jets_.emplace(problem_.graph);
  } else {
    price_rows();
  }
  breakpoints_ = find_breakpoints(problem_.graph);
  Cell root{-kInfinity, 0, {}};
  std::copy(problem_.box.begin(), problem_.box.end(), root.box.begin());
  open_.push(root);
  LocalDescent descent(best_);
  Progress progress(budget_, kPatience << (2 * size_));
  Index next_descent = 64;
  for (Index count = 1; !open_.empty() && !best_.is_closed_by(open_.top().bound); ++count) {
    if (!budget_.spend(kCellWork) || open_.size() > kMostOpenCells) break;
    const Cell cell = open_.top();
    if (progress.has_stalled(count, best_.cutoff() - cell.bound)) break;
    open_.pop();
    // The middle of a box seldom meets a binding row, and gives no multipliers.
    if (count == next_descent && !problem_.rows.empty()) {
      next_descent *= 4;
      if (descent.run(middle(cell.box), budget_)) price_rows();
    }
    examine(cell);
  }
  return std::min({least_closed_, open_.empty() ? kInfinity : open_.top().bound, best_.cost});
}

}  // namespace

bool affords_box_search(const Minimisation& problem, const Budget& budget) {
  constexpr double kBoxesPerVariable = 8;
  const int size = problem.variables();
  const double box_work = problem.size() * (size + 2) * (size + 2);
  return size <= kMaxJetInputs && std::pow(kBoxesPerVariable, size) * box_work <= budget.left();
}

double search_boxes(Incumbent& best, Budget& budget) { return BoxSearch(best, budget).run(); }

std::vector<std::vector<double>> find_breakpoints(const Graph& graph) {
  std::vector<std::vector<double>> points(graph.inputs());
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (!is_switch(node.op)) continue;
    const bool is_pair = node.op == Op::kMax || node.op == Op::kMin;
    const std::vector<Summand> parts =
        open_sums(graph, {{1, node.a}, {is_pair ? -1.0 : 0.0, node.b}});
    if (parts.empty()) continue;
    const Term linear = parts.back().term;
    const double shift = parts.size() > 1 ? parts.front().term.weight : 0;
    const bool is_line = parts.size() == (parts.front().term.is_constant() ? 2 : 1);
    if (!is_line || linear.node > graph.inputs()) continue;
    const double root = -shift / linear.weight;
    // At the root the switch is not positive, as it is beyond if the weight is negative.
    const double last = linear.weight > 0 ? root : std::nextafter(root, -kInfinity);
    if (std::isfinite(last)) points[linear.node - 1].push_back(last);
  }
  for (std::vector<double>& list : points) std::sort(list.begin(), list.end());
  return points;
}

}  // namespace gne
