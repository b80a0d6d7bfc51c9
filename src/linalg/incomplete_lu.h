// ILU(0) in the given order: a preconditioner, though exact for bands and borders.
#pragma once

#include "linalg/reduced_matrix.h"

namespace gne {

class IncompleteLu {
 public:
  // `matrix` must outlive later solves. A tiny pivot is raised, and the caller refines the answer.
  void factor(const ReducedMatrix& matrix, const Poll& poll);
  void solve(const double* rhs, double* solution) const;

 private:
  const SparsePattern* pattern_ = nullptr;
  std::vector<double> factors_;  // the diagonal holds the inverse pivots
  std::vector<double> row_;
};

}  // namespace gne
