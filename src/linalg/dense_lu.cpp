#include "linalg/dense_lu.h"

#include <algorithm>
#include <cmath>

#include "core/parallel.h"
#include "linalg/kernels.h"

namespace gne {

namespace {
// Up to this many pivots are applied one by one, and more by a product of matrices.
constexpr Index kFewPivots = 4;
// The columns that each thread updates between two polls.
constexpr Index kColumnsPerPoll = 256;
// A product does about this many multiplications in the time of one scalar operation.
constexpr Index kProductSpeed = 32;
}  // namespace

bool DenseElimination::choose_pivot(Index k) {
  double* column = &matrix(0, k);
  const auto is_smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  double* pivot = std::max_element(column + k, column + pivot_rows, is_smaller);
  const Index others = matrix.rows() - pivot_rows;
  const double least =
      others == 0 ? 0 : least_pivot * matrix.col(k).tail(others).cwiseAbs().maxCoeff();
  if (std::abs(*pivot) < raised_pivot) *pivot = std::copysign(raised_pivot, *pivot);
  if (*pivot == 0 || !std::isfinite(*pivot) || std::abs(*pivot) < least) return false;
  swaps[k] = static_cast<int>(pivot - column);
  std::swap(column[k], *pivot);
  matrix.col(k).tail(matrix.rows() - k - 1) /= column[k];
  return true;
}

void DenseElimination::exchange_rows(Index first_pivot, Index end_pivot, Index first, Index end) {
  for (Index j = first; j < end; ++j) {
    double* column = &matrix(0, j);
    for (Index k = first_pivot; k < end_pivot; ++k) std::swap(column[k], column[swaps[k]]);
  }
}

// Applies the pivots to the rows before `end_row` of the columns [first, end).
void DenseElimination::solve_lower(Index first_pivot, Index end_pivot, Index end_row, Index first,
                                   Index end) {
  const Index pivots = end_pivot - first_pivot;
  if (pivots == 1 || (pivots <= kFewPivots && end_row == end_pivot)) {
    for (Index j = first; j < end; ++j) {
      double* column = &matrix(0, j);
      for (Index k = first_pivot; k < end_pivot; ++k) {
        add_multiple(column + k + 1, -column[k], &matrix(k, k) + 1, end_row - k - 1);
      }
    }
    return;
  }
  const Index split = end_row > end_pivot ? end_pivot : first_pivot + pivots / 2;
  solve_lower(first_pivot, split, split, first, end);
  subtract_product(matrix.block(split, first, end_row - split, end - first),
                   matrix.block(split, first_pivot, end_row - split, split - first_pivot),
                   matrix.block(first_pivot, first, split - first_pivot, end - first));
  if (split < end_pivot) solve_lower(split, end_pivot, end_pivot, first, end);
}

void DenseElimination::update(Index first_pivot, Index end_pivot, Index first, Index end) {
  const Index column_work = (end_pivot - first_pivot) * (matrix.rows() - first_pivot);
  for (Index from = first; from < end && column_work > 0; from += threads * kColumnsPerPoll) {
    const Index columns = std::min(threads * kColumnsPerPoll, end - from);
    const Index work = columns * column_work / kProductSpeed;
    parallel_for(columns, work, threads, [&](Index begin, Index last) {
      exchange_rows(first_pivot, end_pivot, from + begin, from + last);
      solve_lower(first_pivot, end_pivot, matrix.rows(), from + begin, from + last);
    });
    if (work > kWorkPerThread && poll) poll();
  }
}

// As eliminate(), but it touches no column outside [first, end).
Index DenseElimination::factor_panel(Index first, Index end) {
  if (end - first <= 1) return first < end && choose_pivot(first) ? end : first;
  const Index middle = first + (end - first) / 2;
  const Index left = factor_panel(first, middle);
  update(first, left, middle, end);
  // The columns that were passed over go last.
  const Index candidates = end - (middle - left);
  for (Index j = left; j < middle; ++j) {
    const Index last = end - 1 - (j - left);
    matrix.col(j).swap(matrix.col(last));
    if (column_labels != nullptr) std::swap(column_labels[j], column_labels[last]);
  }
  const Index right = factor_panel(left, candidates);
  update(left, right, candidates, end);
  exchange_rows(left, right, first, left);
  return right;
}

Index DenseElimination::eliminate(Index first, Index end) {
  const Index done = factor_panel(first, end);
  update(first, done, end, matrix.cols());
  exchange_rows(first, done, 0, first);
  return done;
}

Eigen::Map<Matrix> DenseLu::storage(Index size) {
  swaps_.resize(size);
  lu_.resize(std::max<std::size_t>(lu_.size(), size * size));
  return {lu_.data(), size, size};
}

bool DenseLu::factor_storage(const Poll& poll, int threads) {
  const auto size = static_cast<Index>(swaps_.size());
  return DenseElimination{storage(size), size, swaps_.data(), poll, threads}.eliminate(0, size) ==
         size;
}

bool DenseLu::factor(const Matrix& matrix, const Poll& poll) {
  storage(matrix.rows()) = matrix;
  return factor_storage(poll, 1);
}

void DenseLu::solve_in_place(VectorRef rhs) const {
  const Index n = rhs.size();
  const Eigen::Map<const Matrix> lu(lu_.data(), n, n);
  for (Index k = 0; k < n; ++k) std::swap(rhs[k], rhs[swaps_[k]]);
  for (Index k = 0; k < n; ++k) rhs.tail(n - k - 1) -= rhs[k] * lu.col(k).tail(n - k - 1);
  for (Index k = n - 1; k >= 0; --k) {
    rhs[k] /= lu(k, k);
    rhs.head(k) -= rhs[k] * lu.col(k).head(k);
  }
}

}  // namespace gne
