#include "equilibrium/best_reply.h"

#include <array>

#include "core/spread.h"
#include "solvers/augmented_lagrangian.h"
#include "solvers/scalar_search.h"

namespace gne {

namespace {

// Scanning every variable takes time that grows as the square of their number.
constexpr Index kMostScanned = 300;
constexpr Index kMostFinelyScanned = 12;

// Along variable j alone.
ConstrainedMinimum scan(Functions& problem, const Vector& current, Index j, const Vector& targets,
                        bool thorough, const Poll& poll) {
  const ModelLayout& layout = problem.layout();
  Vector y = current;
  Vector rows(targets.size());
  int calls = 0;
  const auto feasible_cost = [&](double at) {
    if (++calls % 64 == 0) poll();
    y[j] = at;
    const double cost = problem.evaluate(y, 0, rows);
    return !std::isnan(cost) && (rows.array() <= targets.array()).all() ? cost : kInfinity;
  };
  const ScalarMinimum found =
      search_scalar(feasible_cost, current[j], layout.lower[j], layout.upper[j], thorough);
  y[j] = found.at;
  return {y, found.value, found.value < kInfinity, found.unbounded};
}

// Starts are spread over ever wider boxes around the current choice.
Vector other_start(const ModelLayout& layout, const Vector& current, int index) {
  constexpr std::array kReach{1.0, 0.01, 10.0, 3.0};
  const double typical = current.cwiseAbs().maxCoeff();
  Vector start(current.size());
  for (Index j = 0; j < current.size(); ++j) {
    const double width = layout.upper[j] - layout.lower[j];
    double unit = current[j] != 0 ? std::abs(current[j]) : (typical > 0 ? typical : 1);
    if (std::isfinite(width) && index % 2 == 0) unit = width;
    start[j] = within_reach(space_filling(index + 1, j), current[j], kReach[index % 4] * unit,
                            layout.lower[j], layout.upper[j]);
  }
  return start;
}

// Spread starts move all variables at once, and seldom rescue just one from a poor valley.
Vector scan_in_turn(Functions& problem, Vector point, const Vector& targets, bool thorough,
                    const Poll& poll) {
  Vector rows(targets.size());
  double cost = problem.evaluate(point, 0, rows);
  for (Index j = 0; j < point.size(); ++j) {
    ConstrainedMinimum found = scan(problem, point, j, targets, thorough, poll);
    if (!found.feasible || found.cost >= cost - 1e-12 * std::abs(cost)) continue;
    point = std::move(found.at);
    cost = found.cost;
    if (found.unbounded) break;
  }
  return point;
}

ConstrainedMinimum descend_from_many(Functions& problem, const Vector& current,
                                     const Vector& targets, const ReplyOptions& options,
                                     bool has_equality, const Poll& poll) {
  AugmentedLagrangian minimiser(problem, targets, poll);
  ConstrainedMinimum best = minimiser.minimise(current);
  if (best.feasible && minimiser.is_convex_quadratic()) return best;
  const auto descend_from = [&](const Vector& start) {
    ConstrainedMinimum found = minimiser.minimise(start);
    if (found.feasible && (!best.feasible || found.cost < best.cost)) best = std::move(found);
  };
  const Index size = current.size();
  const int starts = std::min(options.starts, size > 200 ? 2 : (size > 10 ? 8 : 24));
  for (int index = 0; index < starts && !best.unbounded; ++index) {
    descend_from(other_start(problem.layout(), current, index));
  }
  if (best.unbounded || has_equality || size == 1 || size > kMostScanned) return best;
  const bool finely = options.thorough && size <= kMostFinelyScanned;
  const Vector scanned = scan_in_turn(problem, current, targets, finely, poll);
  if (scanned != current) descend_from(scanned);
  return best;
}

// How much the cost changes over moves of size `unit`. Of two opposite moves the milder counts,
// since the wall of a singularity would excuse any gain.
double cost_variation(Functions& problem, const Vector& current, double cost, const Vector& unit) {
  constexpr double kStep = 0.1;
  const ModelLayout& layout = problem.layout();
  Vector rows(layout.rows());
  Vector moved(current.size());
  double largest = 0;
  for (Index pattern = 0; pattern < std::min<Index>(3, current.size()); ++pattern) {
    double milder = kInfinity;
    for (const double side : {kStep, -kStep}) {
      for (Index j = 0; j < moved.size(); ++j) {
        moved[j] = std::clamp(current[j] + side * unit[j] * wobble(3 * j + pattern),
                              layout.lower[j], layout.upper[j]);
      }
      if (moved != current)
        milder = std::fmin(milder, std::abs(problem.evaluate(moved, 0, rows) - cost));
    }
    if (std::isfinite(milder)) largest = std::max(largest, milder);
  }
  return largest / kStep;
}

}  // namespace

Reply best_reply(Functions& problem, const Vector& current, const ReplyOptions& options,
                 const Poll& poll) {
  const ModelLayout& layout = problem.layout();
  Vector rows(layout.rows());
  const double cost = problem.evaluate(current, 0, rows);
  Vector targets = Vector::Zero(rows.size());
  bool feasible = true;
  bool has_equality = false;
  for (int row = 0; row < rows.size(); ++row) {
    has_equality = has_equality || layout.is_equality(row);
    if (layout.violation(row, rows[row]) == 0) continue;
    if (options.forgive_violation) targets[row] = rows[row];
    feasible = feasible && options.forgive_violation;
  }

  ConstrainedMinimum best;
  if (current.size() == 1 && !has_equality)
    best = scan(problem, current, 0, targets, options.thorough, poll);
  if (!best.feasible)
    best = descend_from_many(problem, current, targets, options, has_equality, poll);
  if (feasible && std::isfinite(cost) && !(best.feasible && best.cost < cost)) return {current, 0};
  if (!best.feasible) return {current};

  Reply reply{best.at, cost - best.cost, 0, best.unbounded};
  if (!std::isfinite(reply.gain)) return reply;
  problem.evaluate(best.at, 0, rows);
  const double rounding = problem.cost_error();
  Vector unit = (current.array() != 0).select(current, best.at).cwiseAbs();
  if (std::isnan(rounding))
    unit = (current.array() != 0).select(unit, unit.cwiseMax(1e-4 * options.fallback_unit));
  reply.negligible = options.tolerance * cost_variation(problem, current, cost, unit) +
                     16 * std::fmax(rounding, kEpsilon * std::abs(cost));
  return reply;
}

bool is_saturated(Functions& problem, const Vector& current) {
  const ModelLayout& layout = problem.layout();
  Vector rows(layout.rows());
  const double cost = problem.evaluate(current, 0, rows);
  const double rounding = 4 * std::fmax(problem.cost_error(), kEpsilon * std::abs(cost));
  Vector moved = current;
  const auto change_at = [&](Index j, double factor) {
    moved[j] = std::clamp(factor * current[j], layout.lower[j], layout.upper[j]);
    const double change = problem.evaluate(moved, 0, rows) - cost;
    moved[j] = current[j];
    return change;
  };
  constexpr Index kMostProbed = 200;
  for (Index j = 0; j < std::min(current.size(), kMostProbed); ++j) {
    const bool on_bound = current[j] == layout.lower[j] || current[j] == layout.upper[j];
    // An overflow further out gives NaN, and then the way back must be level.
    if (on_bound || current[j] == 0 || std::abs(change_at(j, 1.2)) > rounding) continue;
    if (std::isnan(change_at(j, 1.2)) && !(std::abs(change_at(j, 0.9)) <= rounding)) continue;
    if (change_at(j, 1e-3) > 1e6 * rounding || change_at(j, 0) > 1e6 * rounding) return true;
  }
  return false;
}

}  // namespace gne
