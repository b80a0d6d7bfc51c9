// Proves that a game's first-order conditions have at most one solution in a box, with no search
// and no cases. That reaches games of hundreds of variables.
#pragma once

#include "core/budget.h"
#include "solve/complete/conditions.h"

namespace gne {

// True if the players' gradients are strictly monotone over the box, and the constraints are one
// polyhedron (Rosen); or if there are only bounds, and each equation is dominated by its own
// variable, so that the Jacobian is a P-matrix (Gale and Nikaido).
bool has_unique_solution(const Conditions& conditions, const Cell& cell, Budget& budget);

}  // namespace gne
