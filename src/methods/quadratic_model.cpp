#include "methods/quadratic_model.h"

#include "linalg/triangular.h"

namespace gne {

bool QuadraticModel::factor(const Poll& poll) {
  cholesky_ = hessian;
  return cholesky_in_place(cholesky_, poll);
}

// With B = R'R, the problem in R d is a projection on a polyhedron.
bool QuadraticModel::solve(const Vector& gradient, Matrix normals, const Vector& limits,
                           Vector& step, Vector& multipliers, const Poll& poll) {
  for (Index k = 0; k < normals.cols(); ++k) {
    solve_upper_transposed(cholesky_, normals.col(k));
    if (poll && k % 64 == 63) poll();
  }
  step = -gradient;
  solve_upper_transposed(cholesky_, step);
  if (limits.size() > 0 && !projector_.project(normals, limits, step, multipliers, poll))
    return false;
  solve_upper(cholesky_, step);
  return step.allFinite();
}

void QuadraticModel::update(const Vector& step, Vector& change, double least_share) {
  image_.noalias() = hessian.lazyProduct(step);
  const double assumed = step.dot(image_);
  double observed = step.dot(change);
  if (!(assumed > 0)) return;
  if (observed < least_share * assumed) {
    const double share = (1 - least_share) * assumed / (assumed - observed);
    change = share * change + (1 - share) * image_;
    observed = least_share * assumed;
  }
  for (Index j = 0; j < step.size(); ++j) {
    hessian.col(j) += (change[j] / observed) * change - (image_[j] / assumed) * image_;
  }
}

}  // namespace gne
