#include "minimise/face_search.h"

#include <memory>

#include "minimise/branch_and_bound.h"
#include "minimise/convexity.h"

namespace gne {

namespace {

constexpr int kMostUnknowns = 150;
// In units where every range is [0, 1] and the largest coefficient is 1: a curvature whose sign is
// in doubt is neglected only below this, and tests of signs allow for that by a margin.
constexpr double kClearPivot = 1e-8;
constexpr double kSignMargin = 1e-7;
constexpr double kErrorOfEntry = 4 * kEpsilon;  // relative, before any pivot
// A variable is freed to meet a row only after those that weigh this many times more in it.
constexpr double kMostPivotRatio = 100;

// A row is open until a variable is freed to meet it.
enum class State : std::uint8_t { kOpen, kAtLower, kAtUpper, kFree };

// Numbers with a bound on the error of each, which are ranges that can be worked on as vectors.
struct RoundedColumns {
  RoundedColumns(Index rows = 0, Index columns = 0)
      : values(Matrix::Zero(rows, columns)), errors(values) {}

  Interval at(Index row, Index column = 0) const {
    const double value = values(row, column);
    const double error = errors(row, column);
    return std::isfinite(value + error) ? outward(value - error, value + error) : kWholeLine;
  }
  void set(Index row, Index column, Interval range) {
    values(row, column) = range.middle();
    errors(row, column) = range.width() / 2 + kEpsilon * range.magnitude();
  }
  // Adds `factor` times column k of `source` to a column.
  void add(Index column, Interval factor, const RoundedColumns& source, Index k) {
    if (factor.is_zero()) return;
    const double doubt = factor.width() / 2 + 2 * kEpsilon * factor.magnitude();
    values.col(column) += factor.middle() * source.values.col(k);
    errors.col(column) += factor.magnitude() * source.errors.col(k) +
                          doubt * source.values.col(k).cwiseAbs() +
                          kEpsilon * values.col(column).cwiseAbs();
  }

  Matrix values;
  Matrix errors;
};

// The weight of a variable in a row counts as 0 if it has cancelled, as in a row that repeats
// others, and is known well.
bool is_lost(const RoundedColumns& matrix, int row, int column) {
  return std::abs(matrix.values(row, column)) <= kLostInRounding &&
         matrix.errors(row, column) <= kClearPivot;
}

// The unknowns are the variables, a slack for each inequality, and a multiplier for each row.
// With u for the open ones, the cost is value + constants' u + u' matrix u / 2. For any unknown k,
// constants[k] + matrix.row(k) u is its derivative or, if it is free, minus itself.
struct Tableau {
  std::shared_ptr<const RoundedColumns> matrix;
  RoundedColumns constants;
  Interval value;
  std::vector<State> states;
};

class FaceSearch : public SearchSteps<Tableau> {
 public:
  FaceSearch(Incumbent& best, Budget& budget);
  double run();

  bool contract(Tableau& tableau) override;
  double bound(Tableau& /*tableau*/, double /*inherited*/) override { return least_; }
  void find_incumbents(const Tableau& tableau) override;
  double cutoff() const override { return best_.search_cutoff(); }
  void branch(const Tableau& tableau, std::vector<Tableau>& parts) override;
  std::size_t heap_bytes(const Tableau& /*tableau*/) const override {
    return sizeof(double) * 2 * size_ * (size_ + 2);
  }

 private:
  Terms linear_part(Term term) const;
  void set_cost(const NodeRanges& at_lower, RoundedColumns& matrix);
  void add_row(const Terms& terms, Interval target, int row, int slack, RoundedColumns& matrix);
  Interval range_of_row(const Tableau& tableau, int k) const;
  double least_value(const Tableau& tableau) const;
  bool may_hold_minimum(const Tableau& tableau);
  bool may_go_to_upper() const;
  int pivot_row(const Tableau& tableau, int j) const;
  bool is_steady_pivot(const Tableau& tableau, int j) const;
  Tableau released(const Tableau& parent, int j, int other);

  Incumbent& best_;
  const Minimisation& problem_;
  Budget& budget_;
  Vector lower_;
  Vector width_;
  int primal_ = 0;  // the number of variables and slacks
  int size_ = 0;
  double cost_unit_ = 1;
  std::vector<bool> has_upper_;  // false where the rows imply that bound
  Tableau root_;
  bool is_well_scaled_ = true;
  double neglected_ = 0;  // what curvatures that were lost in rounding could gain
  // Of the tableau in hand: its open unknowns, its bound, and the variable to decide next, or -1,
  // with the range of its derivative.
  std::vector<int> open_;
  double least_ = 0;
  int next_ = -1;
  Interval slope_;
};

FaceSearch::FaceSearch(Incumbent& best, Budget& budget)
    : best_(best), problem_(best.problem), budget_(budget) {
  const int n = problem_.variables();
  lower_.resize(n);
  width_.resize(n);
  for (int j = 0; j < n; ++j) {
    lower_[j] = problem_.box[j].lower;
    width_[j] = problem_.box[j].width();
  }
  primal_ = n;
  for (int row = 0; row < problem_.row_count(); ++row) primal_ += problem_.is_equality(row) ? 0 : 1;
  size_ = primal_ + problem_.row_count();
  const auto matrix = std::make_shared<RoundedColumns>(size_, size_);
  root_ = {matrix, {size_, 1}, {}, std::vector<State>(size_, State::kOpen)};
  has_upper_.assign(primal_, false);
  std::fill_n(has_upper_.begin(), n, true);
  const NodeRanges at_lower = find_ranges(problem_.graph, box_at(lower_));
  set_cost(at_lower, *matrix);
  for (int row = 0, slack = n; row < problem_.row_count(); ++row) {
    const Term term = problem_.rows[row];
    const bool is_equality = problem_.is_equality(row);
    const Interval limits = problem_.limits[row];
    const Interval target =
        (is_equality ? limits : exactly(limits.upper)) - range_of(term, at_lower);
    add_row(linear_part(term), target, primal_ + row, is_equality ? -1 : slack++, *matrix);
  }
}

// Of an affine term, in the units of the ranges.
Terms FaceSearch::linear_part(Term term) const {
  Terms terms;
  for (const Term part : summands(problem_.graph, term)) {
    if (!part.is_constant() && width_[part.node - 1] > 0)
      terms.push_back(width_[part.node - 1] * part);
  }
  return terms;
}

void FaceSearch::set_cost(const NodeRanges& at_lower, RoundedColumns& matrix) {
  const Graph& graph = problem_.graph;
  for (const Term term : summands(graph, problem_.cost)) {
    const Node& node = graph[term.node];
    if (node.op == Op::kInput) continue;
    Terms u = linear_part({1, node.a});
    Terms v = linear_part({1, node.op == Op::kSquare ? node.a : node.b});
    add_outer_product(term.weight, u, v, matrix.values);
    for (Terms* factor : {&u, &v}) {
      for (Term& part : *factor) part.weight = std::abs(part.weight);
    }
    add_outer_product(kErrorOfEntry * std::abs(term.weight), u, v, matrix.errors);
  }
  const Box gradient = gradient_ranges(graph, at_lower, problem_.cost);
  cost_unit_ = matrix.values.cwiseAbs().maxCoeff();
  for (int j = 0; j < problem_.variables(); ++j) {
    cost_unit_ = std::max(cost_unit_, width_[j] * gradient[j].magnitude());
  }
  if (cost_unit_ == 0) cost_unit_ = 1;
  matrix.values /= cost_unit_;
  matrix.errors /= cost_unit_;
  for (int j = 0; j < problem_.variables(); ++j) {
    root_.constants.set(j, 0, width_[j] * gradient[j] / exactly(cost_unit_));
  }
  root_.value = range_of(problem_.cost, at_lower) / exactly(cost_unit_);
}

void FaceSearch::add_row(const Terms& terms, Interval target, int row, int slack,
                         RoundedColumns& matrix) {
  double least = 0;
  double unit = 0;
  for (const Term term : terms) {
    least += std::min(0.0, term.weight);
    unit = std::max(unit, std::abs(term.weight));
  }
  if (unit == 0) unit = 1;
  const auto set_weight = [&](int j, double weight) {
    matrix.set(row, j, outward(weight, weight));
    matrix.set(j, row, outward(weight, weight));
  };
  for (const Term term : terms) {
    // A weight that is dwarfed by another, as by a huge limit, would be taken for rounding.
    is_well_scaled_ = is_well_scaled_ && std::abs(term.weight) > kClearPivot * unit;
    set_weight(term.node - 1, term.weight / unit);
    if (least == 0 && term.weight >= target.upper * (1 - kLostInRounding)) {
      has_upper_[term.node - 1] = false;
    }
  }
  if (slack >= 0) set_weight(slack, std::max(1.0, (target.upper - least) / unit));
  root_.constants.set(row, 0, -target / exactly(unit));
}

Interval FaceSearch::range_of_row(const Tableau& tableau, int k) const {
  const RoundedColumns& matrix = *tableau.matrix;
  Interval range = tableau.constants.at(k);
  double error = 0;
  for (const int j : open_) {
    const double entry = matrix.values(k, j);
    if (j >= primal_ && !is_lost(matrix, k, j)) return kWholeLine;
    (entry < 0 ? range.lower : range.upper) += entry;
    error += matrix.errors(k, j);
  }
  const double margin = error + kSignMargin * (1 + range.magnitude());
  return std::isfinite(margin) ? Interval{range.lower - margin, range.upper + margin} : kWholeLine;
}

double FaceSearch::least_value(const Tableau& tableau) const {
  const RoundedColumns& matrix = *tableau.matrix;
  double fall = 0;
  for (const int j : open_) {
    if (j >= primal_) break;
    double slope = tableau.constants.at(j).lower;
    for (const int k : open_) {
      if (k < primal_) slope += (std::min(0.0, matrix.values(k, j)) - matrix.errors(k, j)) / 2;
    }
    fall += std::max(-slope, 0.0);
  }
  const double least = cost_unit_ * (tableau.value.lower - fall * (1 + size_ * kEpsilon));
  return std::isnan(least) ? -kInfinity : least;
}

// Also picks the next variable: one whose derivative has a known sign, or else the one that
// matters most.
bool FaceSearch::may_hold_minimum(const Tableau& tableau) {
  next_ = -1;
  double best_score = -1;
  for (int k = 0; k < size_; ++k) {
    const State state = tableau.states[k];
    if (k >= primal_ && state == State::kFree) continue;
    const Interval range = range_of_row(tableau, k);
    if (k >= primal_ && !range.contains(0)) return false;
    if (state == State::kAtLower && range.upper < 0) return false;
    if (state == State::kAtUpper && range.lower > 0) return false;
    if (state == State::kFree && (range.lower > 0 || range.upper < -1)) return false;
    if (state != State::kOpen || k >= primal_) continue;
    double score = range.contains(0) ? std::min(range.width(), 1e100) : kInfinity;
    if (score > best_score && !range.is_finite() && !is_steady_pivot(tableau, k)) score = 0;
    if (score > best_score) {
      best_score = score;
      next_ = k;
      slope_ = range;
    }
  }
  return true;
}

bool FaceSearch::may_go_to_upper() const {
  return slope_.lower <= 0 && has_upper_[next_] && width_[next_] > 0;
}

bool FaceSearch::contract(Tableau& tableau) {
  open_.clear();
  for (int k = 0; k < size_; ++k) {
    if (tableau.states[k] == State::kOpen) open_.push_back(k);
  }
  budget_.spend(size_ * (2 + static_cast<double>(open_.size()) / 2));
  least_ = least_value(tableau);
  if (least_ >= cutoff()) return true;
  return may_hold_minimum(tableau) && (next_ < 0 || slope_.upper >= 0 || may_go_to_upper());
}

// The open row that variable j is best freed to meet, or j itself if it is in none.
int FaceSearch::pivot_row(const Tableau& tableau, int j) const {
  int row = j;
  double largest = -1;
  for (int k = primal_; k < size_; ++k) {
    const double entry = std::abs(tableau.matrix->values(k, j));
    if (tableau.states[k] != State::kOpen || is_lost(*tableau.matrix, k, j) || entry <= largest)
      continue;
    largest = entry;
    row = k;
  }
  return row;
}

// A pivot that is small beside the rest of its row would magnify the errors.
bool FaceSearch::is_steady_pivot(const Tableau& tableau, int j) const {
  const int row = pivot_row(tableau, j);
  const auto weights = tableau.matrix->values.row(row);
  return row == j || std::none_of(open_.begin(), open_.end(), [&](int k) {
           return std::abs(weights[k]) > kMostPivotRatio * std::abs(weights[j]);
         });
}

// Frees variable j to meet the row `other` or, if that is j, to make its derivative zero.
Tableau FaceSearch::released(const Tableau& parent, int j, int other) {
  const RoundedColumns& old = *parent.matrix;
  Tableau child = parent;
  const auto matrix = std::make_shared<RoundedColumns>(old);
  child.matrix = matrix;
  child.states[j] = child.states[other] = State::kFree;
  // A Gauss-Jordan step on the block of j and its row. With a row, the block [q a; a 0] has the
  // inverse [0 1/a; 1/a -q/a^2].
  const Interval inverse = reciprocal(old.at(other, j));
  const auto eliminate = [&](RoundedColumns& columns, int column) {
    const Interval of_j = inverse * columns.at(other, column);
    const Interval of_row =
        other == j ? Interval{} : inverse * (columns.at(j, column) - old.at(j, j) * of_j);
    columns.add(column, -of_j, old, j);
    columns.add(column, -of_row, old, other);
    columns.set(other, column, of_row);
    columns.set(j, column, of_j);
    return std::pair{of_j, of_row};
  };
  for (const int column : open_) {
    if (child.states[column] == State::kOpen) eliminate(*matrix, column);
  }
  const auto [of_j, of_row] = eliminate(child.constants, 0);
  child.value += -0.5 * (of_j * parent.constants.at(j) + of_row * parent.constants.at(other));
  budget_.spend(size_ * size_ / 8.0);
  return child;
}

void FaceSearch::find_incumbents(const Tableau& tableau) {
  if (next_ >= 0) return;
  Vector point = lower_;
  for (int j = 0; j < problem_.variables(); ++j) {
    if (tableau.states[j] == State::kAtUpper) point[j] = problem_.box[j].upper;
    if (tableau.states[j] == State::kFree) point[j] -= width_[j] * tableau.constants.values(j);
  }
  budget_.spend(problem_.size());
  best_.offer(point);
}

void FaceSearch::branch(const Tableau& tableau, std::vector<Tableau>& parts) {
  const int j = next_;
  if (j < 0) return;
  const RoundedColumns& matrix = *tableau.matrix;
  const int row = pivot_row(tableau, j);
  const Interval pivot = row == j ? matrix.at(j, j) : absolute(matrix.at(row, j));
  const bool may_be_free = slope_.contains(0) && pivot.lower > (row == j ? kLostInRounding : 0);
  if (slope_.contains(0) && !may_be_free) {
    // A pivot that may or may not be 0 leaves the question open, unless it is a slight curvature.
    if (row != j || pivot.upper > kClearPivot) return;
    neglected_ = std::max(neglected_, pivot.upper);
  }
  if (slope_.upper >= 0) parts.emplace_back(tableau).states[j] = State::kAtLower;
  if (may_go_to_upper()) {
    Tableau& child = parts.emplace_back(tableau);
    child.states[j] = State::kAtUpper;
    child.value += child.constants.at(j) + 0.5 * matrix.at(j, j);
    child.constants.add(0, exactly(1), matrix, j);
  }
  if (may_be_free) parts.push_back(released(tableau, j, row));
}

double FaceSearch::run() {
  const bool is_finite =
      std::isfinite(root_.matrix->values.sum() + root_.constants.values.sum() + root_.value.lower);
  if (!is_finite || !is_well_scaled_) return -kInfinity;
  SearchOptions options;
  options.order = SearchOrder::kDepthFirst;
  options.work_per_region = 0;
  const double bound = branch_and_bound(root_, *this, budget_, options).lower_bound;
  return std::min(bound, best_.cost) - cost_unit_ * primal_ * neglected_;
}

}  // namespace

bool suits_face_search(const Minimisation& problem) {
  if (problem.variables() + 2 * problem.row_count() > kMostUnknowns || !problem.has_finite_box())
    return false;
  const std::vector<Shape> shapes = find_shapes(problem.graph);
  return shapes[problem.cost.node].degree <= 2 &&
         std::all_of(problem.rows.begin(), problem.rows.end(),
                     [&shapes](Term row) { return shapes[row.node].degree <= 1; });
}

double search_faces(Incumbent& best, Budget& budget) { return FaceSearch(best, budget).run(); }

}  // namespace gne
