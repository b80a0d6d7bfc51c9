#include "solve/complete/interval_newton.h"

namespace gne {

namespace {

// A pivot that elimination has shrunk by this much is taken for 0.
constexpr double kSmallestPivot = 1e-13;
// With pivots above this, rounding cannot decide whether a matrix is an M-matrix.
constexpr double kSafePivot = 1e-3;
constexpr double kSafetyFactor = 1 + 1e-6;
// More than underflow can lose.
constexpr double kUnderflow = 1e-290;

}  // namespace

void IntervalNewton::reset(int unknowns) {
  unknowns_ = unknowns;
  equations_ = 0;
  middles_.clear();
  radii_.clear();
}

void IntervalNewton::add_equation(Interval value, const Interval* slopes,
                                  const std::vector<int>& columns) {
  for (int k = 0; k <= unknowns_; ++k) {
    const Interval range = k < unknowns_ ? slopes[columns[k]] : value;
    middles_.push_back(range.middle());
    radii_.push_back((range.upper - range.lower) / 2);
  }
  ++equations_;
}

// Gauss-Jordan elimination on the middles. Each column takes the row where it weighs most beside
// the other columns. Any preconditioner is sound, so this needs no care for rounding.
void IntervalNewton::choose_preconditioner(const std::vector<Interval>& steps) {
  const int n = unknowns_;
  const int m = equations_;
  units_.resize(n);
  for (int k = 0; k < n; ++k) units_[k] = steps[k].width() < 1e30 ? steps[k].width() : 1;
  tableau_.setZero(m, n + m);
  for (int row = 0; row < m; ++row) {
    const double* middles = &middles_[static_cast<std::size_t>(row) * (n + 1)];
    const double* radii = &radii_[static_cast<std::size_t>(row) * (n + 1)];
    double size = radii[n];
    for (int k = 0; k < n; ++k) size += (std::abs(middles[k]) + radii[k]) * units_[k];
    const double scale = size > 1e-200 ? 1 / size : 1;
    for (int k = 0; k < n; ++k) tableau_(row, k) = scale * middles[k];
    tableau_(row, n + row) = scale;
  }
  reach_ = kSmallestPivot * tableau_.leftCols(n).cwiseAbs().colwise().maxCoeff().transpose();
  pivot_columns_.assign(m, -1);
  pivot_rows_.assign(n, -1);
  // Multipliers come last, and are eliminated first.
  for (int column = n - 1; column >= 0; --column) {
    int best = -1;
    double largest = reach_[column];
    for (int row = 0; row < m; ++row) {
      if (pivot_columns_[row] >= 0 || !(std::abs(tableau_(row, column)) > largest)) continue;
      largest = std::abs(tableau_(row, column));
      best = row;
    }
    if (best < 0) continue;
    pivot_columns_[best] = column;
    pivot_rows_[column] = best;
    double* pivot = &tableau_(best, 0);
    const double inverse = 1 / pivot[column];
    for (int k = 0; k < n + m; ++k) pivot[k] *= inverse;
    for (int row = 0; row < m; ++row) {
      double* other = &tableau_(row, 0);
      const double factor = other[column];
      if (row == best || factor == 0) continue;
      for (int k = 0; k < n + m; ++k) other[k] -= factor * pivot[k];
    }
  }
}

void IntervalNewton::precondition() {
  const int width = unknowns_ + 1;
  const double error = (equations_ + 4) * kEpsilon;
  product_middles_.setZero(equations_, width);
  product_radii_.setZero(equations_, width);
  for (int inner = 0; inner < equations_; ++inner) {
    for (int k = 0; k < width; ++k) {
      const std::size_t at = static_cast<std::size_t>(inner) * width + k;
      const double middle = middles_[at];
      const double radius = radii_[at] * (1 + error) + error * std::abs(middle);
      if (radius == 0) continue;
      for (int row = 0; row < equations_; ++row) {
        const double factor = tableau_(row, unknowns_ + inner);
        product_middles_(row, k) += factor * middle;
        product_radii_(row, k) += std::abs(factor) * radius;
      }
    }
  }
}

Interval IntervalNewton::entry(int row, int column) const {
  const double middle = product_middles_(row, column);
  const double radius = product_radii_(row, column) + (column == unknowns_ ? kUnderflow : 0);
  return outward(middle - radius, middle + radius);
}

// With E the distance of the preconditioned matrix from the identity, and b the values, every step
// meets |d| <= |b| + E |d|. If I - E is an M-matrix, then all the matrices are regular, and that
// bounds |d| by the solution, which goes to `reach_`. `factor` multiplies E.
bool IntervalNewton::solve_comparison(double factor, double least_pivot) {
  const int n = unknowns_;
  comparison_.resize(n, n + 1);
  for (int j = 0; j < n; ++j) {
    const int row = pivot_rows_[j];
    if (row < 0) return false;
    for (int k = 0; k < n; ++k) {
      const double identity = j == k ? 1 : 0;
      comparison_(j, k) = identity - factor * (std::abs(product_middles_(row, k) - identity) +
                                               product_radii_(row, k));
    }
    comparison_(j, n) = entry(row, n).magnitude();
  }
  for (int j = 0; j < n; ++j) {
    if (!(comparison_(j, j) > least_pivot)) return false;
    for (int row = j + 1; row < n; ++row) {
      const double multiple = comparison_(row, j) / comparison_(j, j);
      if (multiple == 0) continue;
      for (int k = j + 1; k <= n; ++k) comparison_(row, k) -= multiple * comparison_(j, k);
    }
  }
  for (int j = n - 1; j >= 0; --j) {
    double rest = comparison_(j, n);
    for (int k = j + 1; k < n; ++k) rest -= comparison_(j, k) * reach_[k];
    reach_[j] = kSafetyFactor * rest / comparison_(j, j);
  }
  return reach_.allFinite();
}

IntervalNewton::Roots IntervalNewton::narrow(std::vector<Interval>& steps, Budget& budget) {
  const int n = unknowns_;
  const int m = equations_;
  if (n == 0 || m == 0) return Roots::kUnknown;
  budget.spend(20 + 0.2 * m * n * (n + m) + 2.0 * m * n);
  choose_preconditioner(steps);
  precondition();
  if (!product_middles_.allFinite() || !product_radii_.allFinite()) return Roots::kUnknown;
  const bool is_regular = solve_comparison(1, kSafePivot);
  for (int j = 0; j < n && is_regular; ++j) {
    steps[j] = intersection(steps[j], {-reach_[j], reach_[j]});
    if (steps[j].is_empty()) return Roots::kNone;
  }
  // One sweep of Gauss and Seidel. A row without a pivot can only rule the box out.
  for (int row = 0; row < m; ++row) {
    const int column = pivot_columns_[row];
    Interval rest = entry(row, n);
    for (int k = 0; k < n; ++k) {
      if (k != column) rest += entry(row, k) * steps[k];
    }
    const Interval pivot = column < 0 ? Interval{} : entry(row, column);
    if (column < 0 || pivot.contains(0)) {
      if (column >= 0) rest += pivot * steps[column];
      if (rest.lower > 0 || rest.upper < 0) return Roots::kNone;
      continue;
    }
    steps[column] = intersection(steps[column], -rest / pivot);
    if (steps[column].is_empty()) return Roots::kNone;
  }
  return is_regular ? Roots::kAtMostOne : Roots::kUnknown;
}

}  // namespace gne
