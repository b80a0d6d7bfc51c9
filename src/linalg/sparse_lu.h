// LU that pivots on the diagonal, within a given pattern: exact if the pattern holds all the
// fill, and else the incomplete factorisation ILU(0).
#pragma once

#include "linalg/sparse_rows.h"

namespace gne {

class DiagonalLu {
 public:
  // Factors the matrix `values` on `pattern`, which must outlive later solves. Rows are taken to
  // be equilibrated: a tiny pivot is raised, and the caller refines the answer. `values` may be
  // this object's own storage.
  void factor(const SparsePattern& pattern, const double* values, const Poll& poll);
  void solve(const double* rhs, double* solution) const;
  // Zeroed room for a matrix on `pattern`.
  double* storage(const SparsePattern& pattern);

 private:
  const SparsePattern* pattern_ = nullptr;
  std::vector<double> factors_;  // the diagonal holds the inverse pivots
  std::vector<double> row_;
};

}  // namespace gne
