// A point that meets a problem's first-order conditions, with no claim that it is a minimum.
#pragma once

#include "methods/iteration_log.h"

namespace gne {

// The unknowns found by the interior point method from `x`, or an empty vector.
Vector find_stationary_point(ComplementarityProblem& problem, const Vector& x, const Poll& poll);

inline constexpr int kPolishingIterations = 20;

// The same by Newton's method alone, from unknowns `z` that are near. The result is then the
// problem's last point.
Vector polish_stationary_point(ComplementarityProblem& problem, const Vector& z, const Poll& poll,
                               double tolerance = SolveOptions().tolerance,
                               int iterations = kPolishingIterations);

}  // namespace gne
