#include "minimise/local_descent.h"

#include <numeric>

#include "methods/augmented_lagrangian.h"
#include "problem/restrictions.h"

namespace gne {

namespace {

// In evaluations of the graph: forming the derivatives, and the work between two polls.
constexpr double kCompilingWork = 300;
constexpr double kStepWork = 5;

struct OutOfWork : std::exception {};

}  // namespace

struct LocalDescent::Machinery {
  explicit Machinery(const Minimisation& problem, Budget& first);

  double size;
  Budget* budget;
  Poll charge = [this] {
    if (!budget->spend(kStepWork * size + 100)) throw OutOfWork();
  };
  std::vector<int> rows;  // the problem's, with the inequalities first
  std::unique_ptr<Functions> functions;
  std::unique_ptr<AugmentedLagrangian> minimiser;
};

LocalDescent::Machinery::Machinery(const Minimisation& problem, Budget& first)
    : size(problem.size()), budget(&first), rows(problem.rows.size()) {
  std::iota(rows.begin(), rows.end(), 0);
  const auto first_equality = std::stable_partition(
      rows.begin(), rows.end(), [&problem](int row) { return !problem.is_equality(row); });
  auto layout = std::make_shared<Layout>();
  layout->variable_start = {0, problem.variables()};
  layout->inequality_start = {0, static_cast<int>(first_equality - rows.begin())};
  layout->equality_start = {0, static_cast<int>(rows.end() - first_equality)};
  layout->weights = Vector::Ones(1);
  layout->lower = problem.nearest_in_box(Vector::Constant(problem.variables(), -kInfinity));
  layout->upper = problem.nearest_in_box(Vector::Constant(problem.variables(), kInfinity));
  Recording recording;
  recording.layout = std::move(layout);
  recording.graph = problem.graph;
  recording.costs = {problem.cost};
  for (const int row : rows) {
    const Interval limits = problem.limits[row];
    const double target = problem.is_equality(row) ? limits.middle() : limits.upper;
    recording.rows.push_back(recording.graph.add(problem.rows[row], constant(-target)));
  }
  functions = recorded_problem(std::move(recording));
  minimiser =
      std::make_unique<AugmentedLagrangian>(*functions, Vector::Zero(problem.row_count()), charge);
}

LocalDescent::LocalDescent(Incumbent& best) : best_(best) {}
LocalDescent::~LocalDescent() = default;

bool LocalDescent::is_due(Index first) {
  if (++chances_ < first * spacing_) return false;
  spacing_ *= 4;
  return true;
}

bool LocalDescent::run(ConstVectorRef start, Budget& budget) {
  const Minimisation& problem = best_.problem;
  ConstrainedMinimum found;
  try {
    if (!machinery_) {
      if (!budget.buy(kCompilingWork * problem.size())) return false;
      machinery_ = std::make_unique<Machinery>(problem, budget);
    }
    machinery_->budget = &budget;
    found = machinery_->minimiser->minimise(problem.nearest_in_box(start));
    if (found.feasible && !found.unbounded) machinery_->minimiser->polish(found);
  } catch (const OutOfWork&) {
    return false;
  }
  if (!best_.offer(found.at) && found.feasible) best_.accept(found.at, found.cost);
  // Where nothing is feasible, the multipliers of the least violation may prove it.
  const bool is_best = best_.exists() ? found.feasible && found.cost <= best_.cost + best_.slack()
                                      : found.multipliers.size() > 0;
  if (found.unbounded && is_best) best_.runs_off = true;
  if (!is_best || found.multipliers.size() != problem.row_count()) return false;
  best_.anchor = found.at;
  for (int k = 0; k < problem.row_count(); ++k) {
    best_.multipliers[machinery_->rows[k]] = found.multipliers[k];
  }
  return true;
}

}  // namespace gne
