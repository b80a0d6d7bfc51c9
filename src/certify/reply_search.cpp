#include "certify/reply_search.h"

#include "certify/multistart.h"
#include "methods/scalar_search.h"
#include "problem/recording.h"
#include "problem/starts.h"

namespace gne {

namespace {

constexpr int kMostStarts = 24;
// About so many evaluations go into each of these.
constexpr double kCoarseScan = 150;
constexpr double kFineScan = 800;
constexpr double kDescent = 2000;
constexpr double kNearDescent = 150;  // from inside a valley, which is made on credit
// A call of a short R function takes about as long as this many operations, and more for each
// variable that it is handed.
constexpr double kCallWork = 1000;
constexpr double kCallWorkPerVariable = 30;

// The best point along variable j. It takes every row for an inequality.
ConstrainedMinimum scan(Functions& problem, Vector point, Index j, const Vector& targets,
                        bool is_fine, const Poll& poll) {
  const Layout& layout = problem.layout();
  Vector rows(targets.size());
  Index calls = 0;
  const auto feasible_cost = [&](double at) {
    if (++calls % 16 == 0) poll();
    point[j] = at;
    const double cost = problem.evaluate(point, 0, rows);
    return !std::isnan(cost) && (rows.array() <= targets.array()).all() ? cost : kInfinity;
  };
  const ScalarMinimum found =
      search_scalar(feasible_cost, point[j], layout.lower[j], layout.upper[j], is_fine);
  point[j] = found.at;
  return {point, found.value, found.value < kInfinity, found.unbounded};
}

}  // namespace

double evaluation_work(const PlayerProblem& problem) {
  const Recording* recording = problem.recording();
  return recording != nullptr ? recording->graph.operations()
                              : kCallWork + kCallWorkPerVariable * problem.layout().variables();
}

ConstrainedMinimum search_reply(PlayerProblem& problem, const Vector& choice, const Vector& targets,
                                const Stationarity& known, Budget& budget) {
  const Layout& layout = problem.layout();
  const double work = evaluation_work(problem);
  const auto size = static_cast<double>(choice.size());
  // Each Hessian by differences takes 4 calls for each entry.
  const double descent_work =
      work * std::max(kDescent, problem.recording() != nullptr ? 0 : 60 * size * size);
  ConstrainedMinimum best{choice};
  const auto keep = [&best](ConstrainedMinimum found) {
    if (found.feasible ? !best.feasible || found.cost < best.cost : best.cost == kInfinity) {
      best = std::move(found);
    }
  };
  std::optional<AugmentedLagrangian> minimiser;
  // Calls of the user's functions are counted. A descent on a graph is charged its `estimate`.
  const auto descend_from = [&](const Vector& start, double estimate) {
    if (!minimiser) minimiser.emplace(problem, targets, budget.poll());
    const Index calls = problem.calls;
    keep(minimiser->minimise(start));
    budget.spend(problem.calls > calls ? work * static_cast<double>(problem.calls - calls)
                                       : estimate);
  };

  std::vector<Vector> valleys;
  if (size > 1 && !layout.has_equality())
    valleys = find_descent_starts(problem, choice, targets, work, budget);
  const bool is_fine = budget.buy(kFineScan * size * work);
  const bool is_line = size == 1 && budget.left() > 0;
  if (!layout.has_equality() && (is_fine || is_line || budget.buy(kCoarseScan * size * work))) {
    for (Index j = 0; j < choice.size() && !best.unbounded; ++j) {
      keep(scan(problem, best.feasible ? best.at : choice, j, targets, is_fine, budget.poll()));
    }
    if (best.unbounded || (best.feasible && size == 1)) return best;
    const double move = (best.at - choice).norm();
    if (best.feasible && move > std::sqrt(kEpsilon) * 100 * choice.norm()) descend_from(best.at, 0);
  }
  if (known.is_local_minimum ||
      (known.multipliers && best.feasible && !budget.affords(descent_work))) {
    Vector rows(targets.size());
    keep({choice, problem.evaluate(choice, 0, rows), true});
  } else {
    descend_from(choice, descent_work);
  }
  for (const Vector& start : valleys) {
    if (!best.feasible || best.unbounded) break;
    descend_from(start, kNearDescent * work);
  }
  const Vector unit = sizes_of(choice);
  for (int index = 0; index < kMostStarts && !best.unbounded; ++index) {
    if (!budget.affords(descent_work)) break;
    descend_from(spread_start(layout, choice, unit, index), descent_work);
  }
  return best;
}

}  // namespace gne
