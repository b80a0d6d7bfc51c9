// A game whose conditions are multiplied by a factor with a pole at each known root, so that
// Newton's method is turned away from those (Farrell, Birkisson and Funke's deflation).
#pragma once

#include "solve/complete/examiner.h"

namespace gne {

// Its Jacobian is dense.
class DeflatedProblem final : public ComplementarityProblem {
 public:
  // `base` and `roots` must outlive it. Distances are measured in `units`, one per variable.
  DeflatedProblem(ComplementarityProblem& base, const Points& roots, Vector units);

  bool residual(const Vector& z, Vector& f) override;
  SparseRows& raw_jacobian() override;
  Vector noise() override { return factor_ * base_.noise(); }
  bool keeps_jacobian() const override { return base_.keeps_jacobian(); }
  Range cost_group(int unknown) const override { return base_.cost_group(unknown); }

 private:
  ComplementarityProblem& base_;
  const Points& roots_;
  Vector units_;
  double factor_ = 1;
  Vector log_slope_;  // the gradient of the factor's logarithm
  Vector plain_;
  SparseRows jacobian_;
};

}  // namespace gne
