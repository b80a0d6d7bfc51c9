// The search for a point with c(x) <= 0, by Levenberg-Marquardt on the violations.
#pragma once

#include <vector>

#include "classic/methods/smooth_objective.h"

namespace gne {

struct FeasibilitySearch {
  Vector x;
  bool is_feasible = false;
  // The rows still violated when every attempt came to rest at a positive violation. That
  // proves infeasibility for convex constraints. Empty when the search was inconclusive.
  std::vector<Index> conflicting_rows;
};

FeasibilitySearch search_feasible_point(Inequalities& constraints, const Vector& start,
                                        const Poll& poll);

}  // namespace gne
