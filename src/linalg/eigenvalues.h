// The eigenvalues of a dense matrix that need not be symmetric.
#pragma once

#include "core/types.h"

namespace gne {

struct LeftmostEigenvalue {
  double real_part = kNaN;  // NaN if the iteration failed
  Vector direction;         // the real part of its eigenvector, if that was asked for
  double norm = 0;  // the largest entry of the balanced matrix, which scales the rounding errors
};

// The eigenvalue with the least real part. The matrix is balanced first, so the units of its
// unknowns do not matter.
LeftmostEigenvalue leftmost_eigenvalue(Matrix matrix, bool with_direction);

// Whether x'Ax > margin x'diag(A)x for every x other than 0.
bool is_positive_definite(const Matrix& matrix, double margin);

}  // namespace gne
