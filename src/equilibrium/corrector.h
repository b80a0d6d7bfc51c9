// Moves along a set of equilibria: finds a nearby stationary point with one variable pinned.
#pragma once

#include "equilibrium/examiner.h"
#include "linalg/dense_qr.h"

namespace gne {

// With the pin there is one equation more than there are unknowns, and on a continuum they are
// singular. Damped least squares on the Fischer-Burmeister form copes with both, and crosses from
// one active set to the next.
class Corrector {
 public:
  explicit Corrector(Examiner& examiner);

  // Changes z, but not z[pinned]. False if there is no stationary point to be had that way.
  bool correct(Vector& z, Index pinned);

 private:
  bool evaluate(const Vector& z);
  void choose_scaling(const Vector& z);
  void linearise(const Vector& z);

  Examiner& examiner_;
  Model& model_;
  DampedLeastSquares least_squares_;
  Vector f_;
  Matrix jacobian_;
  Scaling scaling_;
  Vector residual_;
  Matrix slopes_;
};

}  // namespace gne
