// The first-order conditions of several leaders together, each foreseeing the followers.
#pragma once

#include "analysis/outer/over_equilibria.h"
#include "analysis/stages/followers.h"

namespace gne {

// Newton's method on those conditions, from the followers' present parameters and their `replies`.
// On success it leaves the leaders' choices in those parameters and updates `replies`; otherwise it
// changes neither. The leaders pay one price for a row that only they share. It finds smooth
// equilibria, whether or not best replies converge to them, but no kinks. Whole numbers stay as
// they are.
bool solve_leader_conditions(Followers& followers, const SolveGame& solve, const Layout& game,
                             const SearchLimits& limits, const Poll& poll, Equilibrium& replies);

}  // namespace gne
