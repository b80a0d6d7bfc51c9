// Branch and bound for a problem that is a sum over small blocks of variables, tied by rows: plants
// that share a market, or markets that share a budget.
//
// Each inner sum gets a variable and a row of its own. A linear program then mixes points of each
// block (Dantzig and Wolfe), and its multipliers price the rows. The blocks' global minima at those
// prices give the bound, which thus holds however well the program is solved.
#pragma once

#include "core/budget.h"
#include "minimise/incumbent.h"

namespace gne {

// Improves the incumbent, and returns a lower bound on the cost of every feasible point. That is
// -Inf, at little cost, if the problem does not fall apart or has no finite box.
double branch_and_price(Incumbent& best, Budget& budget);

}  // namespace gne
