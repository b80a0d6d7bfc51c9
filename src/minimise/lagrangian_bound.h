// Lower bounds from multipliers: no feasible point costs less than the Lagrangian's least value
// over the box. That value is found where the Lagrangian is convex or falls apart into small
// blocks.
#pragma once

#include "core/budget.h"
#include "minimise/incumbent.h"

namespace gne {

// A lower bound on the cost of every feasible point, from the incumbent's anchor and multipliers.
// The Lagrangian's minimum is offered to the incumbent.
double lagrangian_bound(Incumbent& best, Budget& budget);

}  // namespace gne
