// A finite game as numbers, and a way to one of its equilibria that needs no start.
//
// What is found here is a candidate. The solver finishes it and the judge proves it, on the game
// whose variables are the probabilities of the actions.
#pragma once

#include <vector>

#include "core/types.h"

namespace gne {

// For each player, what it maximises: a row for each of its own actions, and a column for each
// profile of its rivals' actions, with the first rival's changing fastest.
using PayoffTable = std::vector<Matrix>;

// The probabilities of all actions at an equilibrium, player by player.
Vector table_equilibrium(const PayoffTable& table, const Poll& poll);

}  // namespace gne
