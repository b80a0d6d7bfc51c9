#include "linalg/dense_lu.h"

#include <algorithm>
#include <cmath>

namespace gne {

namespace {
constexpr Index kPanelWidth = 32;
}

bool DenseLu::factor_panel(Index first, Index width) {
  const Index n = lu_.rows();
  for (Index k = first; k < first + width; ++k) {
    double* column = &lu_(0, k);
    Index pivot = k;
    for (Index i = k + 1; i < n; ++i) {
      if (std::abs(column[i]) > std::abs(column[pivot])) pivot = i;
    }
    if (column[pivot] == 0 || !std::isfinite(column[pivot])) return false;
    swaps_[k] = pivot;
    if (pivot != k) lu_.row(k).swap(lu_.row(pivot));
    const Index below = n - k - 1;
    lu_.col(k).tail(below) /= column[k];
    for (Index j = k + 1; j < first + width; ++j) {
      const double factor = lu_(k, j);
      if (factor != 0) lu_.col(j).tail(below) -= factor * lu_.col(k).tail(below);
    }
  }
  return true;
}

// Blocked by hand, and not Eigen's PartialPivLU, so that a large one can be interrupted.
bool DenseLu::factor(const Matrix& matrix, const Poll& poll) {
  lu_ = matrix;
  const Index n = lu_.rows();
  swaps_.resize(n);
  for (Index first = 0; first < n; first += kPanelWidth) {
    const Index width = std::min(kPanelWidth, n - first);
    if (!factor_panel(first, width)) return false;
    const Index rest = n - first - width;
    if (rest == 0) break;
    auto upper = lu_.block(first, first + width, width, rest);
    lu_.block(first, first, width, width).triangularView<Eigen::UnitLower>().solveInPlace(upper);
    lu_.bottomRightCorner(rest, rest).noalias() -=
        lu_.block(first + width, first, rest, width) * upper;
    if (poll) poll();
  }
  return true;
}

void DenseLu::solve_in_place(VectorRef rhs) const {
  const Index n = lu_.rows();
  for (Index k = 0; k < n; ++k) std::swap(rhs[k], rhs[swaps_[k]]);
  for (Index k = 0; k < n; ++k) rhs.tail(n - k - 1) -= rhs[k] * lu_.col(k).tail(n - k - 1);
  for (Index k = n - 1; k >= 0; --k) {
    rhs[k] /= lu_(k, k);
    rhs.head(k) -= rhs[k] * lu_.col(k).head(k);
  }
}

double DenseLu::pivot_ratio() const {
  if (lu_.size() == 0) return 1;
  return lu_.diagonal().cwiseAbs().minCoeff() / lu_.diagonal().cwiseAbs().maxCoeff();
}

}  // namespace gne
