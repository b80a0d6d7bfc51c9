#include "problem/complementarity_problem.h"

namespace gne {

Vector ComplementarityProblem::unknowns_at(ConstVectorRef x) const {
  Vector z = Vector::Zero(size());
  z.head(x.size()) = x;
  project(z);
  return z;
}

const SparseRows& ComplementarityProblem::jacobian() {
  if (last_differentiated_ != residual_count_) ++jacobian_count_;
  last_differentiated_ = residual_count_;
  SparseRows& result = raw_jacobian();
  if (!std::isfinite(result.values.sum())) {
    result.values = result.values.array().isFinite().select(result.values, 0);
  }
  return result;
}

}  // namespace gne
