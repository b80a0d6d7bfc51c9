// The KKT conditions with slacks: H(z) = (L, c + w, u w) for z = (x, u, w), with u, w >= 0.
#pragma once

#include "classic/game.h"
#include "classic/methods/affine_scaling.h"
#include "classic/methods/potential_reduction.h"
#include "linalg/dense_lu.h"

namespace gne {

class ConstrainedEquations final : public InteriorEquations {
 public:
  explicit ConstrainedEquations(Game& game);

  void residual(const Vector& z, Vector& out) override;
  void jacobian(const Vector& z, Matrix& out) override;

  Index free_size() const override { return variables_; }
  bool linearize(const Vector& z) override;
  // Eliminates u and w, which leaves a system in x alone.
  bool solve_linearized(const Vector& z, const Vector& rhs, Vector& d, const Poll& poll) override;

  // Both move a start on the boundary inside first, unless it is a solution already.
  RootResult solve(const Vector& start, const PotentialReductionOptions& options,
                   const Monitor& monitor);
  RootResult solve(const Vector& start, const AffineScalingOptions& options,
                   const Monitor& monitor);

 private:
  // Raises the entries of z that break u > 0 or w > 0 and, if `cover_constraints`, c + w > 0.
  Vector moved_inside(Vector z, double ftol, bool cover_constraints);

  Game& game_;
  Index variables_;
  Index constraints_;
  Matrix lagrangian_jacobian_;
  Matrix constraint_jacobian_;
  Matrix multiplier_jacobian_;
  DenseLu lu_;
};

}  // namespace gne
