#include "linalg/triangular.h"

#include <algorithm>
#include <cmath>

#include "linalg/kernels.h"

namespace gne {

namespace {

// The inverse of R's comparison matrix dominates |R^-1| entry by entry.
double inverse_norm_bound(const Matrix& r, Vector& sums) {
  double largest = 0;
  for (Index j = 0; j < r.cols(); ++j) {
    double sum = 1;
    for (Index i = 0; i < j; ++i) sum += std::abs(r(i, j)) * sums[i];
    sums[j] = sum / std::abs(r(j, j));
    if (!std::isfinite(sums[j])) return kInfinity;
    largest = std::max(largest, sums[j]);
  }
  return largest;
}

double inverse_norm_estimate(const Matrix& r, Vector& x) {
  const Index n = r.cols();
  x.setConstant(1 / static_cast<double>(n));
  solve_upper(r, x);
  double estimate = x.lpNorm<1>();
  for (int sweep = 0; sweep < 4; ++sweep) {
    for (Index i = 0; i < n; ++i) x[i] = x[i] < 0 ? -1 : 1;
    solve_upper_transposed(r, x);
    Index column = 0;
    x.cwiseAbs().maxCoeff(&column);
    x = Vector::Unit(n, column);
    solve_upper(r, x);
    if (!(x.lpNorm<1>() > estimate)) break;
    estimate = x.lpNorm<1>();
  }
  // An alternating ramp catches the matrices that mislead the search above.
  const auto last = static_cast<double>(std::max<Index>(n - 1, 1));
  for (Index i = 0; i < n; ++i) x[i] = (i % 2 == 0 ? 1 : -1) * (1 + static_cast<double>(i) / last);
  solve_upper(r, x);
  return std::max(estimate, 2 * x.lpNorm<1>() / (3 * static_cast<double>(n)));
}

}  // namespace

void solve_upper(const Matrix& r, VectorRef x) {
  for (Index j = x.size() - 1; j >= 0; --j) {
    x[j] /= r(j, j);
    add_multiple(x.data(), -x[j], &r(0, j), j);
  }
}

void solve_upper_transposed(const Matrix& r, VectorRef x) {
  for (Index j = 0; j < x.size(); ++j) x[j] = (x[j] - dot_product(&r(0, j), x.data(), j)) / r(j, j);
}

void multiply_upper(const Matrix& r, const Vector& x, Vector& product) {
  for (Index j = 0; j < x.size(); ++j) {
    add_multiple(product.data(), x[j], &r(0, j), j);
    product[j] = r(j, j) * x[j];
  }
}

void multiply_upper_transposed(const Matrix& r, const Vector& x, Vector& product) {
  for (Index j = 0; j < x.size(); ++j) product[j] = dot_product(&r(0, j), x.data(), j + 1);
}

double upper_one_norm(const Matrix& r) {
  double largest = 0;
  for (Index j = 0; j < r.cols(); ++j) {
    double sum = 0;
    for (Index i = 0; i <= j; ++i) sum += std::abs(r(i, j));
    largest = std::max(largest, sum);
  }
  return largest;
}

double upper_infinity_norm(const Matrix& r) {
  double largest = 0;
  for (Index i = 0; i < r.cols(); ++i) {
    largest = std::max(largest, r.row(i).tail(r.cols() - i).lpNorm<1>());
  }
  return largest;
}

double reciprocal_condition(const Matrix& r, double enough, Vector& workspace) {
  for (Index j = 0; j < r.cols(); ++j) {
    if (r(j, j) == 0) return 0;
  }
  const double norm = upper_one_norm(r);
  const double bound = 1 / (norm * inverse_norm_bound(r, workspace));
  if (bound > enough) return bound;
  const double estimate = 1 / (norm * inverse_norm_estimate(r, workspace));
  return std::isfinite(estimate) ? estimate : 0;
}

bool cholesky_in_place(Matrix& a, const Poll& poll) {
  for (Index j = 0; j < a.cols(); ++j) {
    solve_upper_transposed(a, a.col(j).head(j));
    const double pivot = a(j, j) - dot_product(&a(0, j), &a(0, j), j);
    if (!(pivot > 0) || !std::isfinite(pivot)) return false;
    a(j, j) = std::sqrt(pivot);
    if (j >= kShortVector && poll) poll();
  }
  return true;
}

}  // namespace gne
