#include "solve/defined_start.h"

#include "certify/regret_judge.h"
#include "methods/first_order.h"
#include "problem/starts.h"
#include "solve/domain.h"

namespace gne {

namespace {
constexpr Index kMostUnknownsTried = 100000;  // over all spread starts
constexpr int kDeepestNesting = 4;            // of functions that are not defined everywhere
}  // namespace

bool find_defined_start(Model& model, const Vector& start, Point& point, const Poll& poll) {
  const Layout& layout = model.layout();
  const auto is_usable = [&] {
    if (!model.residual(point.z, point.f)) return false;
    if (!model.is_limit()) return true;
    // An infinite slope is no place to start, unless it holds the variable on its bound.
    for (int j = 0; j < layout.variables(); ++j) {
      const bool on_bound = point.z[j] == layout.lower[j] || point.z[j] == layout.upper[j];
      if (on_bound && violation(model, point, j) > 0) return false;
    }
    return true;
  };
  point.z = start;
  if (is_usable()) return true;
  const Vector x = start.head(layout.variables());
  const Vector middle = default_start(layout);
  const Vector unit = x.cwiseAbs()
                          .cwiseMax(middle.cwiseAbs())
                          .cwiseMax(1e-3 * (layout.upper - layout.lower).cwiseMin(1));
  const auto works = [&](const Vector& candidate) {
    poll();
    point.z = model.unknowns_at(candidate);
    return is_usable();
  };
  for (const double share : {1e-2, 1e-6, 0.5, 1.0}) {
    if (works(x + share * (middle - x))) return true;
  }
  for (const double factor : {0.1, 10.0, 1e-2, 1e2, 1e-4, 1e4, 1e-8, 1e8, -1.0, -1e2, 0.0}) {
    if (works(factor * x) || works(factor * middle)) return true;
  }
  for (int index = 0; index < std::clamp<Index>(kMostUnknownsTried / model.size(), 8, 200);
       ++index) {
    if (works(spread_start(layout, index % 3 == 0 ? middle : x, unit, index))) return true;
  }
  std::optional<Vector> inside = x;
  for (int depth = 0; depth <= kDeepestNesting && inside; ++depth) {
    if (works(*inside)) return true;
    inside = point_inside_domain(model, *inside, poll);
  }
  return false;
}

Regret find_feasible_point(Model& model, const Vector& x, double effort, const Poll& poll) {
  const std::unique_ptr<Restrictions> restrictions = model.restrict_at(x);
  const std::unique_ptr<PlayerProblem> problem = restrictions->problem_of(Restrictions::kEveryone);
  Budget budget(effort * allowance_of(*problem, 4), poll);
  return regret(*problem, x, {}, {}, budget);
}

}  // namespace gne
