#include "certify/best_reply.h"

#include <array>

#include "certify/coordinate_search.h"
#include "core/spread.h"

namespace gne {

namespace {

// Starts are spread over ever wider boxes around the current choice.
Vector other_start(const Layout& layout, const Vector& current, int index) {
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

ConstrainedMinimum descend_from_many(Functions& problem, const Vector& current,
                                     const Vector& targets, const ReplyOptions& options,
                                     const Poll& poll) {
  AugmentedLagrangian minimiser(problem, targets, poll);
  ConstrainedMinimum best = minimiser.minimise(current);
  if (best.feasible && minimiser.is_convex_quadratic()) return best;
  const auto descend_from = [&](const Vector& start) {
    ConstrainedMinimum found = minimiser.minimise(start);
    if (found.feasible && (!best.feasible || found.cost < best.cost)) best = std::move(found);
  };
  const Index size = current.size();
  const int starts = std::min(options.starts, size > 200 ? 2 : (size > 10 ? 8 : kFullStarts));
  for (int index = 0; index < starts && !best.unbounded; ++index) {
    descend_from(other_start(problem.layout(), current, index));
  }
  if (best.unbounded) return best;
  const Vector improved =
      CoordinateSearch(problem, targets, poll).improve(current, options.thorough);
  if (improved != current) descend_from(improved);
  return best;
}

// How much the cost changes over moves of size `unit`. Of two opposite moves the milder counts,
// since the wall of a singularity would excuse any gain.
double cost_variation(Functions& problem, const Vector& current, double cost, const Vector& unit) {
  constexpr double kStep = 0.1;
  const Layout& layout = problem.layout();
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
  const Layout& layout = problem.layout();
  Vector rows(layout.rows());
  const double cost = problem.evaluate(current, 0, rows);
  Vector targets = Vector::Zero(rows.size());
  bool feasible = true;
  for (int row = 0; row < rows.size(); ++row) {
    if (layout.violation(row, rows[row]) == 0) continue;
    if (options.forgive_violation) targets[row] = rows[row];
    feasible = feasible && options.forgive_violation;
  }

  ConstrainedMinimum best;
  if (current.size() == 1 && !layout.has_equality())
    best = CoordinateSearch(problem, targets, poll).scan(current, 0, options.thorough);
  if (!best.feasible) best = descend_from_many(problem, current, targets, options, poll);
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
  const Layout& layout = problem.layout();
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
