// The first-order conditions of several leaders together, each foreseeing the followers.
#pragma once

#include "analysis/outer/followers.h"
#include "analysis/outer/over_equilibria.h"

namespace gne {

// Newton's method on those conditions, from the followers' present parameters and their `replies`.
// On success it leaves the leaders' choices in those parameters and updates `replies`; otherwise it
// changes neither. The leaders pay one price for a row that only they share. It finds smooth
// equilibria, whether or not best replies converge to them, but no kinks.
bool solve_leader_conditions(Followers& followers, EquilibriumSolver& solver, const Layout& game,
                             const std::vector<int>& leaders, const SearchOptions& options,
                             const Poll& poll, Equilibrium& replies);

}  // namespace gne
