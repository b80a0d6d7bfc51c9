// Finds a nearby stationary point where Newton's method is singular, as it is on a continuum.
#pragma once

#include "linalg/dense_qr.h"
#include "solve/complete/examiner.h"

namespace gne {

// It takes damped least-squares steps on the Fischer-Burmeister form, so it crosses from one active
// set to the next, and a variable can be pinned.
class Corrector {
 public:
  // Its matrices are dense.
  static constexpr Index kMostUnknowns = 150;

  explicit Corrector(Examiner& examiner);

  // Changes z, but not z[pinned]. False if there is no stationary point to be had that way.
  bool correct(Vector& z, Index pinned = -1);
  // After a success: goes on to rounding error, and puts prices that are all but 0 at 0.
  void sharpen(Vector& z, Index pinned);
  // Gives some constraints a plausible price, chosen by `key`, so that they start out binding.
  void guess_prices(Vector& z, Index key);

 private:
  bool descend(Vector& z, Index pinned, double enough);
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
