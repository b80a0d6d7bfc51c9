// Convexity read from a graph, and the bound that a tangent then gives.
#pragma once

#include <optional>

#include "core/budget.h"
#include "core/zero.h"
#include "graph/jets.h"
#include "minimise/minimisation.h"

namespace gne {

// The least value of slope * t + modulus * t^2 / 2 for t in `steps`, which holds 0.
double least_rise(Interval slope, double modulus, Interval steps);

// A share s >= 0 such that matrix - s * diag(matrix) is positive semidefinite, if there is one.
// The matrix is symmetric.
std::optional<double> definite_share(const Matrix& matrix);

// What a Cholesky factorisation of that size costs a budget.
double factorisation_work(Index size);

// Numbers m such that the Hessian of `function` in the inputs `moving` is at least diag(m) all over
// `box`, on which `jets` has just been evaluated. They are negative where it may not be convex.
Vector hessian_moduli(const Jets& jets, Term function, const Box& box, InputSet moving);

// If the cost is shown to be convex over the box: a lower bound on it there, whatever the rows. It
// is sharp if `point` is the minimum. No work is spent on raising it above `level`.
std::optional<double> convex_bound(const Minimisation& problem, const Vector& point, double level,
                                   Budget& budget);

// Adds weight * (u v' + v u') to `matrix`, where u and v are lists of multiples of inputs.
void add_outer_product(double weight, const Terms& u, const Terms& v, Matrix& matrix);

}  // namespace gne
