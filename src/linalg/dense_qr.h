// Householder QR without pivoting, for least squares and for Broyden's rank-one updates.
#pragma once

#include "core/types.h"

namespace gne {

class DenseQr {
 public:
  // `updatable` keeps Q as a matrix, which update() needs; the matrix must then be square.
  DenseQr(Index rows, Index cols, bool updatable = false);

  // Fill this, then call factor(). Afterwards its upper triangle is R.
  Matrix& matrix() { return factors_; }
  void factor(const Poll& poll = {});

  // rotated <- Q' b
  void rotate(const Vector& b, Vector& rotated) const;
  // Whether every column keeps more than `tolerance` of its length off the earlier ones.
  bool has_full_rank(double tolerance) const;

  // For updatable factors: product <- Q b, and QR <- QR + Q u v'. The update overwrites u.
  void multiply_by_q(const Vector& b, Vector& product) const;
  void update(Vector& u, const Vector& v);

 private:
  void make_reflector(Index k);
  void reflect(Index k, double* column) const;
  void form_q(const Poll& poll);
  void rotate_rows(Index row, double& kept, double& removed, Index first_column);

  Matrix factors_;
  Vector weights_;
  Matrix q_;
};

// Minimises |A d + b|^2 + damping^2 |d|^2 without forming A'A, which would square its condition.
class DampedLeastSquares {
 public:
  DampedLeastSquares(Index rows, Index cols);

  // False when the damped problem is rank deficient.
  bool solve(const Matrix& a, const Vector& b, double damping, Vector& d, const Poll& poll = {});
  // Its upper triangle R has R'R = A'A + damping^2 I.
  const Matrix& factor() { return qr_.matrix(); }

 private:
  DenseQr qr_;
  Vector padded_;
};

// A plane rotation that maps (a, b) to (length, 0).
struct PlaneRotation {
  PlaneRotation() = default;
  PlaneRotation(double a, double b);
  void apply(double& first, double& second) const {
    const double rotated = cosine * first + sine * second;
    second = cosine * second - sine * first;
    first = rotated;
  }
  void apply_to_columns(Matrix& matrix, Index first) const {
    for (Index i = 0; i < matrix.rows(); ++i) apply(matrix(i, first), matrix(i, first + 1));
  }

  double cosine = 1;
  double sine = 0;
};

}  // namespace gne
