#include "linalg/eigenvalues.h"

#include <Eigen/Eigenvalues>

#include "linalg/triangular.h"

namespace gne {

namespace {

constexpr int kBalancingSweeps = 20;

// Osborne's (1960) similarity, which makes each row as large as its column. Returns its diagonal.
Vector balance_by_similarity(Matrix& matrix) {
  Vector units = Vector::Ones(matrix.rows());
  const Vector diagonal = matrix.diagonal();
  matrix.diagonal().setZero();
  bool has_changed = true;
  for (int sweep = 0; sweep < kBalancingSweeps && has_changed; ++sweep) {
    has_changed = false;
    for (Index k = 0; k < matrix.rows(); ++k) {
      // The diagonal counts too, so that a triangular matrix has a balance.
      const double floor = std::abs(diagonal[k]);
      const double factor =
          std::sqrt((matrix.row(k).lpNorm<1>() + floor) / (matrix.col(k).lpNorm<1>() + floor));
      if (!std::isnormal(factor) || (factor > 0.5 && factor < 2)) continue;
      matrix.row(k) /= factor;
      matrix.col(k) *= factor;
      units[k] *= factor;
      has_changed = true;
    }
  }
  matrix.diagonal() = diagonal;
  return units;
}

}  // namespace

LeftmostEigenvalue leftmost_eigenvalue(Matrix matrix, bool with_direction) {
  LeftmostEigenvalue result;
  if (!matrix.allFinite()) return result;
  const Vector units = balance_by_similarity(matrix);
  result.norm = matrix.cwiseAbs().maxCoeff();
  const Eigen::EigenSolver<Matrix> solver(matrix, with_direction);
  if (solver.info() != Eigen::Success) return result;
  Index leftmost = 0;
  result.real_part = solver.eigenvalues().real().minCoeff(&leftmost);
  if (with_direction) {
    result.direction = units.cwiseProduct(solver.pseudoEigenvectors().col(leftmost));
  }
  return result;
}

// The symmetric part is positive definite just when its Cholesky factor exists.
bool is_positive_definite(const Matrix& matrix, double margin) {
  Matrix factor = matrix + matrix.transpose();
  factor.diagonal() *= 1 - margin;
  return cholesky_in_place(factor);
}

}  // namespace gne
