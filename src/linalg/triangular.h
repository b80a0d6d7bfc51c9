// Work with the upper triangle R of a matrix. Its order is the length of the vector at hand.
#pragma once

#include "core/types.h"

namespace gne {

// x <- R^-1 x, and x <- R^-T x.
void solve_upper(const Matrix& r, VectorRef x);
void solve_upper_transposed(const Matrix& r, VectorRef x);

// product <- R x, and product <- R' x.
void multiply_upper(const Matrix& r, const Vector& x, Vector& product);
void multiply_upper_transposed(const Matrix& r, const Vector& x, Vector& product);

double upper_one_norm(const Matrix& r);
double upper_infinity_norm(const Matrix& r);

// The reciprocal 1-norm condition number of R, as estimated by Hager and Higham; 0 if R is
// singular. A cheaper lower bound is returned in its place when that exceeds `enough`.
double reciprocal_condition(const Matrix& r, double enough, Vector& workspace);

// Overwrites the upper triangle of a symmetric A by R, where R'R = A.
// False when A is not positive definite.
bool cholesky_in_place(Matrix& a, const Poll& poll = {});

}  // namespace gne
