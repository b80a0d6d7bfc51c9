// The core of a quasi-Newton method under constraints: the step d that minimises
// g'd + d'B d / 2 subject to linear constraints, and the update of B.
#pragma once

#include "methods/polyhedron.h"

namespace gne {

class QuadraticModel {
 public:
  // Without constraints it needs half the memory.
  QuadraticModel(Index size, bool has_constraints)
      : hessian(size, size), projector_(has_constraints ? size : 0) {}

  // Must follow each change of `hessian`. False when that is not positive definite.
  bool factor(const Poll& poll);
  // The constraints are normals' d <= limits, with a column for each. False if they conflict.
  bool solve(const Vector& gradient, Matrix normals, const Vector& limits, Vector& step,
             Vector& multipliers, const Poll& poll);
  // BFGS with Powell's damping: `change`, of the gradient over `step`, is first moved towards
  // B step until step' change >= least_share step' B step, which keeps B positive definite.
  void update(const Vector& step, Vector& change, double least_share);

  Matrix hessian;  // B

 private:
  Matrix cholesky_;
  Vector image_;
  PolyhedronProjector projector_;
};

// The weights of an exact penalty must exceed the multipliers, and fall only slowly (Powell 1978).
inline void update_penalties(Vector& penalties, const Vector& multipliers) {
  penalties = (1.5 * multipliers).cwiseMax((penalties + multipliers) / 2);
}

}  // namespace gne
