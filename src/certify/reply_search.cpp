#include "certify/reply_search.h"

#include "methods/scalar_search.h"
#include "problem/recording.h"
#include "problem/starts.h"

namespace gne {

namespace {

constexpr int kMostStarts = 24;
// From an eighth of the choice to 128 times it, in half octaves.
constexpr int kMultiples = 21;
constexpr int kSmallerMultiples = 6;
// About so many evaluations go into each of these.
constexpr double kCoarseScan = 150;
constexpr double kFineScan = 800;
constexpr double kDescent = 2000;
// A call of the user's function is charged far below its cost, since it has no other check.
constexpr double kCallWork = 30;

// Infinite where the cost is undefined or a row is broken. It takes every row for an inequality.
double feasible_cost(Functions& problem, const Vector& point, const Vector& targets, Vector& rows) {
  const double cost = problem.evaluate(point, 0, rows);
  return !std::isnan(cost) && (rows.array() <= targets.array()).all() ? cost : kInfinity;
}

// The best point along variable j.
ConstrainedMinimum scan(Functions& problem, Vector point, Index j, const Vector& targets,
                        bool is_fine, const Poll& poll) {
  const Layout& layout = problem.layout();
  Vector rows(targets.size());
  Index calls = 0;
  const auto cost_at = [&](double at) {
    if (++calls % 16 == 0) poll();
    point[j] = at;
    return feasible_cost(problem, point, targets, rows);
  };
  const ScalarMinimum found =
      search_scalar(cost_at, point[j], layout.lower[j], layout.upper[j], is_fine);
  point[j] = found.at;
  return {point, found.value, found.value < kInfinity, found.unbounded};
}

// The best multiple of the choice, moved into the bounds, which counts as feasible only if it beats
// the choice. A firm that would gain by serving only its keenest buyers must raise all its prices.
ConstrainedMinimum scan_multiples(Functions& problem, const Vector& choice, const Vector& targets,
                                  const Poll& poll) {
  const Layout& layout = problem.layout();
  Vector rows(targets.size());
  ConstrainedMinimum best{choice, feasible_cost(problem, choice, targets, rows)};
  for (int k = 0; k < kMultiples; ++k) {
    poll();
    const Vector point = (std::exp2((k - kSmallerMultiples) / 2.0) * choice)
                             .cwiseMax(layout.lower)
                             .cwiseMin(layout.upper);
    const double cost = feasible_cost(problem, point, targets, rows);
    if (cost < best.cost) best = {point, cost, true};
  }
  return best;
}

}  // namespace

double evaluation_work(const PlayerProblem& problem) {
  const Recording* recording = problem.recording();
  return recording != nullptr ? recording->graph.operations()
                              : kCallWork + 3.0 * problem.layout().variables();
}

ConstrainedMinimum search_reply(PlayerProblem& problem, const Vector& choice, const Vector& targets,
                                const Stationarity& known, Budget& budget) {
  const Layout& layout = problem.layout();
  const double work = evaluation_work(problem);
  const auto size = static_cast<double>(choice.size());
  // Each Hessian by differences takes 4 calls for each entry.
  const double descent_work =
      work * std::max(kDescent, problem.recording() != nullptr ? 0 : 60 * size * size);
  Vector rows(targets.size());
  ConstrainedMinimum best{choice};
  const auto keep = [&best](ConstrainedMinimum found) {
    if (found.feasible ? !best.feasible || found.cost < best.cost : best.cost == kInfinity) {
      best = std::move(found);
    }
  };
  std::optional<AugmentedLagrangian> minimiser;
  const auto descend_from = [&](const Vector& start) {
    if (!minimiser) minimiser.emplace(problem, targets, budget.poll());
    keep(minimiser->minimise(start));
  };

  if (!layout.has_equality() && size > 1 && budget.buy(kMultiples * work)) {
    ConstrainedMinimum found = scan_multiples(problem, choice, targets, budget.poll());
    if (found.feasible) best = std::move(found);
  }
  const bool is_fine = budget.buy(kFineScan * size * work);
  const bool is_line = size == 1 && budget.left() > 0;
  const bool scans =
      !layout.has_equality() && (is_fine || is_line || budget.buy(kCoarseScan * size * work));
  for (Index j = 0; scans && j < choice.size() && !best.unbounded; ++j) {
    keep(scan(problem, best.feasible ? best.at : choice, j, targets, is_fine, budget.poll()));
  }
  if (best.unbounded || (best.feasible && size == 1)) return best;
  const double move = (best.at - choice).norm();
  if (best.feasible && move > std::sqrt(kEpsilon) * 100 * choice.norm()) descend_from(best.at);
  if (known.is_local_minimum ||
      (known.multipliers && scans && best.feasible && !budget.buy(descent_work))) {
    keep({choice, problem.evaluate(choice, 0, rows), true});
  } else {
    descend_from(choice);
  }
  const Vector unit = sizes_of(choice);
  for (int index = 0; index < kMostStarts && !best.unbounded; ++index) {
    if (!budget.buy(descent_work)) break;
    descend_from(spread_start(layout, choice, unit, index));
  }
  return best;
}

}  // namespace gne
