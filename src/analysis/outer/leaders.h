// Leaders who play an equilibrium among themselves, and all foresee the followers' equilibrium.
#pragma once

#include "analysis/outer/over_equilibria.h"

namespace gne {

// The status of the search is kNotEquilibrium if the leaders keep moving; then the solution names
// one who gains, and by how much. Its `flat` has an entry for each of the whole game's variables.
// The solution is the whole game's, and its status is the followers'. The samples that are reported
// have the whole game's variables as their `start`.
//
// `plain` are the functions of `game`, and are defined at `x`. `leaders` rise.
Optimum solve_with_leaders(Model& game, Functions& plain, const std::vector<int>& leaders,
                           const Vector& x, const SearchOptions& options, const Poll& poll);

}  // namespace gne
