// A start for a search whose goal has plateaus. While a road is unused, its toll has no effect, and
// no derivative says that a lower one would pay. With a barrier on every bound, all roads are used
// a little, so the goal is smooth and sees every parameter (Facchinei, Jiang and Qi 1999).
#pragma once

#include "analysis/outer/goals.h"
#include "analysis/outer/piecewise_descent.h"
#include "analysis/outer/search_limits.h"

namespace gne {

// Descends the goal of one case while the barrier falls, from the `start` whose equilibrium is
// known, and for at most half the time that is left. Returns where it ended, which need not be
// better. It changes the model's parameters.
Vector descend_smoothed(EquilibriumMap& map, const Goal& goal, const Sample& start,
                        const SearchLimits& options);

}  // namespace gne
