// Finds starts for descents that may end in other local minima of a player's cost, by looking
// outward along each variable and along all of them together.
#pragma once

#include "core/budget.h"
#include "problem/model.h"

namespace gne {

// Feasible points where the cost falls again on the way out from `choice`, the lowest first. One
// that costs more than the choice may still lead to a better reply, once the rest adapts to it.
// `work` is that of one evaluation. Every row is taken for an inequality.
std::vector<Vector> find_descent_starts(PlayerProblem& problem, const Vector& choice,
                                        const Vector& targets, double work, Budget& budget);

}  // namespace gne
