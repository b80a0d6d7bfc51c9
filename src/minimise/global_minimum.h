// The global minimum of a graph, from both sides: a feasible point, and a bound that none beats.
#pragma once

#include <optional>

#include "core/budget.h"
#include "minimise/incumbent.h"

namespace gne {

struct GlobalMinimum {
  Vector at;
  double cost = kInfinity;          // at that point; infinite if no feasible one was found
  double lower_bound = -kInfinity;  // infinite if it is proved that there is none
  bool is_closed = false;           // the two agree to within the accuracy
  bool runs_off = false;            // the cost still falls where the numbers end
};

// `multipliers` are given if `start` meets the first-order conditions with them.
GlobalMinimum find_global_minimum(const Minimisation& problem, const Vector& start,
                                  const std::optional<Vector>& multipliers, Accuracy accuracy,
                                  Budget& budget);

}  // namespace gne
