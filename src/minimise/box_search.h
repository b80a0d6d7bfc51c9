// Branch and bound over boxes, with ranges of first and second derivatives. It takes any cost,
// jumps and open ranges included. Splitting alone serves a few variables. With more, it succeeds
// where the signs of the slopes shrink the box to one on which the cost is convex.
#pragma once

#include "core/budget.h"
#include "minimise/box_splitting.h"
#include "minimise/incumbent.h"

namespace gne {

// Whether the budget could pay for the boxes that so many variables are likely to need.
bool affords_box_search(const Minimisation& problem, Budget& budget);

// Improves the incumbent, and returns a lower bound on the cost of every feasible point.
double search_boxes(Incumbent& best, Budget& budget);

}  // namespace gne
