// Equilibria at which several players choose the same number, and a tie is a jump in their costs:
// prices in Bertrand's market, places on Hotelling's line, bids in an auction. Best replies only
// creep toward such a point, since each just undercuts the last.
#pragma once

#include "problem/model.h"

namespace gne {

// Variables of different players, of which each makes its owner's cost jump as it passes another.
using Tie = std::vector<int>;

// The ties that matter near the variables x. It changes the model's last point.
std::vector<Tie> find_ties(Model& model, const Vector& x, const Poll& poll);

// Gives the variables of each tie one value, and moves it in `direction`, 1 or -1, for as long as
// one of their owners gains by getting just ahead of the others.
Vector end_of_race(Model& model, Vector x, const std::vector<Tie>& ties, double direction,
                   const Poll& poll);

}  // namespace gne
