// Least squares over many coordinates: Levenberg-Marquardt steps, found by conjugate gradients from
// products with J'J, which is never formed.
#pragma once

#include "analysis/outer/piecewise_descent.h"
#include "linalg/step_solver.h"

namespace gne {

// Moves `iterate`, whose sample has `curvature_times`. `on_step` hears the relative length of each
// step, and may throw.
DescentEnd descend_by_gauss_newton(PiecewiseProblem& problem, Iterate& iterate, const Vector& unit,
                                   const std::function<void(double)>& on_step);

// For each coordinate of a least-squares sample, whether it can move, alone or with others that
// their bounds do not fix, and leave the fitted values as they are. `size_of_fit` is the norm of
// those.
Flags find_unidentified(const Sample& sample, const Vector& lower, const Vector& upper,
                        double size_of_fit);

}  // namespace gne
