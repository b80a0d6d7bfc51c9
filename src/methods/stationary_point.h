// A point that meets a problem's first-order conditions, with no claim that it is a minimum.
#pragma once

#include "problem/complementarity_problem.h"

namespace gne {

// The unknowns found by the interior point method from `x`, or an empty vector.
Vector find_stationary_point(ComplementarityProblem& problem, const Vector& x, const Poll& poll);

// The same by Newton's method alone, from unknowns `z` that are near.
Vector polish_stationary_point(ComplementarityProblem& problem, const Vector& z, const Poll& poll);

}  // namespace gne
