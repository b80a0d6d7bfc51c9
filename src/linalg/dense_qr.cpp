#include "linalg/dense_qr.h"

#include <algorithm>
#include <cmath>

#include "core/zero.h"
#include "linalg/kernels.h"
#include "linalg/triangular.h"

namespace gne {

namespace {

// This many reflectors stay in cache while they sweep the remaining columns.
constexpr Index kReflectorsPerSweep = 24;

// Falls back on a scaled sum only when the squares leave the range of a double.
double safe_norm(const double* entries, Index size) {
  const double squares = dot_product(entries, entries, size);
  if (is_usable_size(squares)) return std::sqrt(squares);
  double norm = 0;
  for (Index i = 0; i < size; ++i) norm = std::hypot(norm, entries[i]);
  return norm;
}

}  // namespace

PlaneRotation::PlaneRotation(double a, double b) {
  if (b == 0) return;
  const double pair[] = {a, b};
  const double length = safe_norm(pair, 2);
  cosine = a / length;
  sine = b / length;
}

DenseQr::DenseQr(Index rows, Index cols, bool updatable) : factors_(rows, cols), weights_(cols) {
  if (updatable) q_.resize(rows, rows);
}

void DenseQr::make_reflector(Index k) {
  double* column = &factors_(k, k);
  const Index length = factors_.rows() - k;
  weights_[k] = 0;
  if (std::all_of(column + 1, column + length, [](double entry) { return entry == 0; })) return;
  const double diagonal = -std::copysign(safe_norm(column, length), column[0]);
  weights_[k] = (diagonal - column[0]) / diagonal;
  const double scale = 1 / (column[0] - diagonal);
  for (Index i = 1; i < length; ++i) column[i] *= scale;
  column[0] = diagonal;
}

inline void DenseQr::reflect(Index k, double* column) const {
  if (weights_[k] == 0) return;
  const double* tail = &factors_(k, k) + 1;
  const Index below = factors_.rows() - k - 1;
  const double overlap = weights_[k] * (column[k] + dot_product(tail, column + k + 1, below));
  if (overlap == 0) return;
  column[k] -= overlap;
  add_multiple(column + k + 1, -overlap, tail, below);
}

void DenseQr::factor(const Poll& poll) {
  const Index cols = factors_.cols();
  for (Index first = 0; first < cols; first += kReflectorsPerSweep) {
    const Index end = std::min(first + kReflectorsPerSweep, cols);
    for (Index j = first; j < cols; ++j) {
      for (Index k = first; k < std::min(j, end); ++k) reflect(k, &factors_(0, j));
      if (j < end) make_reflector(j);
    }
    if (end < cols && poll) poll();
  }
  if (q_.size() > 0) form_q(poll);
}

void DenseQr::form_q(const Poll& poll) {
  q_.setIdentity();
  for (Index j = 0; j < q_.cols(); ++j) {
    for (Index k = j; k >= 0; --k) reflect(k, &q_(0, j));
    if (j >= kShortVector && poll) poll();
  }
  factors_.triangularView<Eigen::StrictlyLower>().setZero();
}

void DenseQr::rotate(const Vector& b, Vector& rotated) const {
  if (q_.size() > 0) {
    for (Index j = 0; j < b.size(); ++j) rotated[j] = dot_product(&q_(0, j), b.data(), b.size());
    return;
  }
  rotated = b;
  for (Index k = 0; k < factors_.cols(); ++k) reflect(k, rotated.data());
}

bool DenseQr::has_full_rank(double tolerance) const {
  for (Index j = 0; j < factors_.cols(); ++j) {
    if (!(std::abs(factors_(j, j)) > tolerance * safe_norm(&factors_(0, j), j + 1))) return false;
  }
  return true;
}

void DenseQr::multiply_by_q(const Vector& b, Vector& product) const {
  product.setZero();
  for (Index j = 0; j < b.size(); ++j) add_multiple(product.data(), b[j], &q_(0, j), b.size());
}

void DenseQr::rotate_rows(Index row, double& kept, double& removed, Index first_column) {
  const PlaneRotation rotation(kept, removed);
  rotation.apply(kept, removed);
  removed = 0;
  for (Index j = first_column; j < factors_.cols(); ++j) {
    rotation.apply(factors_(row, j), factors_(row + 1, j));
  }
  rotation.apply_to_columns(q_, row);
}

// Rotations fold u into its first entry, which leaves R Hessenberg; more of them restore it.
void DenseQr::update(Vector& u, const Vector& v) {
  const Index n = u.size();
  for (Index k = n - 2; k >= 0; --k) rotate_rows(k, u[k], u[k + 1], k);
  for (Index j = 0; j < n; ++j) factors_(0, j) += u[0] * v[j];
  for (Index k = 0; k + 1 < n; ++k) rotate_rows(k, factors_(k, k), factors_(k + 1, k), k + 1);
}

DampedLeastSquares::DampedLeastSquares(Index rows, Index cols)
    : qr_(rows + cols, cols), padded_(rows + cols) {}

bool DampedLeastSquares::solve(const Matrix& a, const Vector& b, double damping, Vector& d,
                               const Poll& poll) {
  constexpr double kRankTolerance = 1e-12;
  const Index cols = a.cols();
  qr_.matrix().topRows(a.rows()) = a;
  qr_.matrix().bottomRows(cols).setZero();
  qr_.matrix().bottomRows(cols).diagonal().setConstant(damping);
  qr_.factor(poll);
  if (!qr_.has_full_rank(kRankTolerance)) return false;
  padded_.head(a.rows()) = -b;
  padded_.tail(cols).setZero();
  qr_.rotate(padded_, padded_);
  d = padded_.head(cols);
  solve_upper(qr_.matrix(), d);
  return d.allFinite();
}

}  // namespace gne
