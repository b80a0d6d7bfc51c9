#include "minimise/face_search.h"

#include <memory>

#include "minimise/branch_and_bound.h"
#include "minimise/convexity.h"

namespace gne {

namespace {

constexpr int kMostUnknowns = 150;
// In units where every range is [0, 1] and the largest coefficient is 1: a pivot below this, but
// not lost in rounding, leaves the question open; and tests of signs allow this much.
constexpr double kClearPivot = 1e-8;
constexpr double kSignMargin = 1e-7;
constexpr double kValueError = 1e-13;

// A row is open until a variable is freed to meet it.
enum class State : std::uint8_t { kOpen, kAtLower, kAtUpper, kFree };

// The unknowns are the variables, a slack for each inequality, and a multiplier for each row.
// With u for the open ones, the cost is value + constants' u + u' matrix u / 2. For any unknown k,
// constants[k] + matrix.row(k) u is its derivative or, if it is free, minus itself.
struct Tableau {
  std::shared_ptr<const Matrix> matrix;
  Vector constants;
  double value;
  double error;  // of `value`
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
    return sizeof(double) * size_ * (size_ + 2);
  }

 private:
  void add_row(const Terms& terms, Interval limits, int row, int slack, Matrix& matrix);
  Interval range_of_row(const Tableau& tableau, int k) const;
  double least_value(const Tableau& tableau) const;
  bool may_hold_minimum(const Tableau& tableau);
  bool may_go_to_upper() const;
  int pivot_row(const Tableau& tableau, int j) const;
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
  const Graph& graph = problem_.graph;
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
  const auto first_matrix = std::make_shared<Matrix>(Matrix::Zero(size_, size_));
  root_ = {first_matrix, Vector::Zero(size_), 0, 0, std::vector<State>(size_, State::kOpen)};
  has_upper_.assign(primal_, false);
  std::fill_n(has_upper_.begin(), n, true);

  Matrix& matrix = *first_matrix;
  const auto linear_part = [&](NodeId id) {
    Terms terms;
    for (const Term term : summands(graph, {1, id})) {
      if (!term.is_constant()) terms.push_back(width_[term.node - 1] * term);
    }
    terms.resize(merge_terms(terms.data(), terms.size()));
    return terms;
  };
  for (const Term term : summands(graph, problem_.cost)) {
    const Node& node = graph[term.node];
    if (node.op == Op::kInput) continue;
    add_outer_product(term.weight, linear_part(node.a),
                      linear_part(node.op == Op::kSquare ? node.a : node.b), matrix);
  }
  const NodeRanges values = find_ranges(graph, box_at(lower_));
  NodeRanges seeds(graph.size());
  seeds[problem_.cost.node] = exactly(problem_.cost.weight);
  const NodeRanges gradient = pull_back_ranges(graph, values, std::move(seeds));
  for (int j = 0; j < n; ++j) root_.constants[j] = width_[j] * gradient[j + 1].middle();
  cost_unit_ = std::max(matrix.cwiseAbs().maxCoeff(), root_.constants.cwiseAbs().maxCoeff());
  if (cost_unit_ == 0) cost_unit_ = 1;
  matrix /= cost_unit_;
  root_.constants /= cost_unit_;
  root_.value = range_of(problem_.cost, values).lower / cost_unit_;
  for (int row = 0, slack = n; row < problem_.row_count(); ++row) {
    const Term term = problem_.rows[row];
    Terms terms = linear_part(term.node);
    for (Term& part : terms) part = term.weight * part;
    add_row(terms, problem_.limits[row] - exactly(range_of(term, values).middle()), primal_ + row,
            problem_.is_equality(row) ? -1 : slack++, matrix);
  }
}

void FaceSearch::add_row(const Terms& terms, Interval limits, int row, int slack, Matrix& matrix) {
  const double target = slack < 0 ? limits.middle() : limits.upper;
  double least = 0;
  double unit = 0;
  for (const Term term : terms) {
    least += std::min(0.0, term.weight);
    unit = std::max(unit, std::abs(term.weight));
  }
  if (unit == 0) unit = 1;
  for (const Term term : terms) {
    // A weight that is dwarfed by another, as by a huge limit, would be taken for rounding.
    is_well_scaled_ = is_well_scaled_ && std::abs(term.weight) > kClearPivot * unit;
    matrix(row, term.node - 1) = matrix(term.node - 1, row) = term.weight / unit;
    if (least == 0 && term.weight >= target * (1 - kLostInRounding)) {
      has_upper_[term.node - 1] = false;
    }
  }
  if (slack >= 0) matrix(row, slack) = matrix(slack, row) = std::max(1.0, (target - least) / unit);
  root_.constants[row] = -target / unit;
}

Interval FaceSearch::range_of_row(const Tableau& tableau, int k) const {
  Interval range = exactly(tableau.constants[k]);
  for (const int j : open_) {
    const double entry = (*tableau.matrix)(k, j);
    if (j >= primal_ && std::abs(entry) > kLostInRounding) return kWholeLine;
    (entry < 0 ? range.lower : range.upper) += entry;
  }
  const double margin = kSignMargin * (1 + range.magnitude());
  return {range.lower - margin, range.upper + margin};
}

double FaceSearch::least_value(const Tableau& tableau) const {
  double least = tableau.value - tableau.error;
  for (const int j : open_) {
    if (j >= primal_) break;
    double slope = tableau.constants[j];
    for (const int k : open_) slope += k < primal_ ? std::min(0.0, (*tableau.matrix)(k, j)) / 2 : 0;
    least += std::min(0.0, slope * (1 + kValueError));
  }
  return cost_unit_ * least;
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
    const double score = range.contains(0) ? std::min(range.width(), 1e100) : kInfinity;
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
  double largest = kLostInRounding;
  for (int k = primal_; k < size_; ++k) {
    const double entry = std::abs((*tableau.matrix)(k, j));
    if (tableau.states[k] != State::kOpen || entry <= largest) continue;
    largest = entry;
    row = k;
  }
  return row;
}

// Frees variable j to meet the row `other` or, if that is j, to make its derivative zero.
Tableau FaceSearch::released(const Tableau& parent, int j, int other) {
  const Matrix& old = *parent.matrix;
  Tableau child = parent;
  const auto new_matrix = std::make_shared<Matrix>(old);
  Matrix& matrix = *new_matrix;
  child.matrix = new_matrix;
  // A Gauss-Jordan step on the block of j and its row. With a row, the block [q a; a 0] has the
  // inverse [0 1/a; 1/a -q/a^2].
  const auto eliminate = [&](int k, double of_j, double of_other) {
    const double offset = of_j * parent.constants[j] + of_other * parent.constants[other];
    for (int column = 0; column < size_; ++column) {
      if (child.states[column] != State::kOpen) continue;
      const double entry = of_j * old(j, column) + of_other * old(other, column);
      matrix.col(column) -= entry * old.col(k);
    }
    child.constants -= offset * old.col(k);
    child.value -= offset * parent.constants[k] / 2;
    child.error += kValueError * std::abs(offset * parent.constants[k]);
  };
  const auto solve = [&](int k, double of_j, double of_other) {
    matrix.row(k) = of_j * old.row(j) + of_other * old.row(other);
    child.constants[k] = of_j * parent.constants[j] + of_other * parent.constants[other];
  };
  child.states[j] = child.states[other] = State::kFree;
  const double inverse = 1 / old(other, j);
  const double corner = -old(j, j) * inverse * inverse;
  eliminate(j, 0, inverse);
  if (other != j) eliminate(other, inverse, corner);
  solve(j, 0, inverse);
  if (other != j) solve(other, inverse, corner);
  budget_.spend(size_ * size_ / 8.0);
  return child;
}

void FaceSearch::find_incumbents(const Tableau& tableau) {
  if (next_ >= 0) return;
  Vector point = lower_;
  for (int j = 0; j < problem_.variables(); ++j) {
    if (tableau.states[j] == State::kAtUpper) point[j] = problem_.box[j].upper;
    if (tableau.states[j] == State::kFree) point[j] -= width_[j] * tableau.constants[j];
  }
  budget_.spend(problem_.size());
  best_.offer(point);
}

void FaceSearch::branch(const Tableau& tableau, std::vector<Tableau>& parts) {
  const int j = next_;
  if (j < 0) return;
  const Matrix& matrix = *tableau.matrix;
  const int row = pivot_row(tableau, j);
  const double pivot = row == j ? matrix(j, j) : std::abs(matrix(row, j));
  const bool may_be_free = slope_.contains(0) && pivot > kLostInRounding;
  if (may_be_free && pivot < kClearPivot) return;
  if (slope_.contains(0) && !may_be_free && pivot > 0) neglected_ = std::max(neglected_, pivot);
  if (slope_.upper >= 0) parts.emplace_back(tableau).states[j] = State::kAtLower;
  if (may_go_to_upper()) {
    Tableau& child = parts.emplace_back(tableau);
    child.states[j] = State::kAtUpper;
    child.value += child.constants[j] + matrix(j, j) / 2;
    child.error += kValueError * (std::abs(child.constants[j]) + std::abs(matrix(j, j)) / 2);
    child.constants += matrix.col(j);
  }
  if (may_be_free) parts.push_back(released(tableau, j, row));
}

double FaceSearch::run() {
  const bool is_finite = std::isfinite(root_.matrix->sum() + root_.constants.sum() + root_.value);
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
