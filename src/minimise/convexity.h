// Convexity read from a graph, and the bound that a tangent then gives.
#pragma once

#include <optional>

#include "core/budget.h"
#include "core/zero.h"
#include "minimise/minimisation.h"

namespace gne {

// The least value of slope * t + modulus * t^2 / 2 for t in `steps`, which holds 0.
double least_rise(Interval slope, double modulus, Interval steps);

// A share s >= 0 such that matrix - s * diag(matrix) is positive semidefinite, if there is one.
// The matrix is symmetric.
std::optional<double> definite_share(const Matrix& matrix);

// If the cost is convex over the box: numbers m >= 0 such that its Hessian is at least diag(m).
std::optional<Vector> convexity_moduli(const Minimisation& problem, Budget& budget);

// A lower bound on such a cost over the box, from its value and gradient at `point`.
double tangent_bound(const Minimisation& problem, const Vector& moduli, const Vector& point);

// Adds weight * (u v' + v u') to `matrix`, where u and v are lists of multiples of inputs.
void add_outer_product(double weight, const Terms& u, const Terms& v, Matrix& matrix);

}  // namespace gne
