// The equilibria of a table for two players, from the vertices of their two polytopes.
#pragma once

#include "core/budget.h"
#include "solve/table/payoff_table.h"

namespace gne {

// One equilibrium, by the path of Lemke and Howson (1964), which always ends at one. If rounding
// defeats every path that is tried, the result is 0.
Vector lemke_howson(const PayoffTable& table, const Poll& poll);

// Every equilibrium is a mixture of extreme ones of the same component.
struct ExtremeEquilibria {
  std::vector<Vector> points;
  std::vector<int> components;  // the same number for the points of one connected set
  bool is_complete = false;
};

// Visits every vertex, as far as the budget goes, and gives at most `most` points.
ExtremeEquilibria list_extreme_equilibria(const PayoffTable& table, std::size_t most,
                                          Budget& budget);

}  // namespace gne
