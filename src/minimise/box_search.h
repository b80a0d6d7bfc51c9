// Branch and bound over boxes, with ranges of first and second derivatives: for few variables.
#pragma once

#include "core/budget.h"
#include "minimise/incumbent.h"

namespace gne {

// Whether the budget could pay for the boxes that so many variables are likely to need.
bool affords_box_search(const Minimisation& problem, const Budget& budget);

// Improves the incumbent, and returns a lower bound on the cost of every feasible point.
double search_boxes(Incumbent& best, Budget& budget);

// For each variable, in rising order, the numbers after which a gate or a kink that depends on it
// alone changes sides.
std::vector<std::vector<double>> find_breakpoints(const Graph& graph);

}  // namespace gne
