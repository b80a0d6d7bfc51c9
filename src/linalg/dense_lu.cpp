#include "linalg/dense_lu.h"

#include <algorithm>
#include <cmath>

#include "core/parallel.h"
#include "linalg/kernels.h"

namespace gne {

namespace {
// Up to so many rows, or pivots, they are applied one by one, and else by products of matrices.
constexpr Index kFewRows = 24;
constexpr Index kFewPivots = 4;
// Rows are exchanged in so many columns at a time, which stay in the cache.
constexpr Index kColumnsPerExchange = 16;
// The columns that each thread updates between two polls.
constexpr Index kColumnsPerPoll = 256;
// A product does about this many multiplications in the time of one scalar operation.
constexpr Index kProductSpeed = 32;

// Parts that are whole multiples of the product's tiles waste none of its work.
Index first_half(Index count) {
  const Index tile = count > 16 ? 12 : kFewPivots;
  return (count + tile) / (2 * tile) * tile;
}

}  // namespace

// Finds the pivot's row, and leaves it in swaps[k].
bool DenseElimination::choose_pivot(Index k) {
  double* column = &matrix(0, k);
  const double largest = largest_magnitude(column + k, column + pivot_rows);
  double* pivot = column + k;
  while (std::abs(*pivot) < largest) ++pivot;
  swaps[k] = static_cast<int>(pivot - column);
  if (largest < raised_pivot) *pivot = std::copysign(raised_pivot, *pivot);
  return std::isnormal(*pivot) &&
         std::abs(*pivot) >=
             least_pivot * largest_magnitude(column + pivot_rows, column + matrix.rows());
}

void DenseElimination::exchange_columns(Index a, Index b) {
  std::swap_ranges(&matrix(0, a), &matrix(0, a) + matrix.rows(), &matrix(0, b));
  if (column_labels != nullptr) std::swap(column_labels[a], column_labels[b]);
}

void DenseElimination::exchange_rows(Index first_pivot, Index end_pivot, Index first, Index end) {
  for (; first < end; first += kColumnsPerExchange) {
    const Index last = std::min(end, first + kColumnsPerExchange);
    for (Index k = first_pivot; k < end_pivot; ++k) {
      const Index other = swaps[k];
      for (Index j = first; other != k && j < last; ++j) std::swap(matrix(k, j), matrix(other, j));
    }
  }
}

// As eliminate(), but it touches no column outside [first, end_updated).
Index DenseElimination::eliminate_one_by_one(Index first, Index end, Index end_updated) {
  const Index rows = matrix.rows();
  Index k = first;
  while (k < end) {
    if (!choose_pivot(k)) {
      if (k < --end) exchange_columns(k, end);
      continue;
    }
    exchange_rows(k, k + 1, first, end_updated);
    double* below = &matrix(k, k) + 1;
    const double inverse = 1 / matrix(k, k);
    for (Index i = 0; i < rows - k - 1; ++i) below[i] *= inverse;
    for (Index j = k + 1; j < end_updated; ++j) {
      double* target = &matrix(k, j);
      if (*target != 0) add_multiple(target + 1, -*target, below, rows - k - 1);
    }
    ++k;
  }
  return k;
}

// Applies the pivots to their own rows, in the columns [first, end).
void DenseElimination::solve_lower(Index first_pivot, Index end_pivot, Index first, Index end) {
  const Index pivots = end_pivot - first_pivot;
  if (pivots <= kFewPivots) {
    for (Index k = first_pivot; k < end_pivot; ++k) {
      for (Index i = k + 1; i < end_pivot; ++i) {
        const double multiple = matrix(i, k);
        for (Index j = first; multiple != 0 && j < end; ++j)
          matrix(i, j) -= multiple * matrix(k, j);
      }
    }
    return;
  }
  const Index split = first_pivot + first_half(pivots);
  solve_lower(first_pivot, split, first, end);
  apply_below(first_pivot, split, end_pivot, first, end);
  solve_lower(split, end_pivot, first, end);
}

// Applies them to the rows from there to `end_row`.
void DenseElimination::apply_below(Index first_pivot, Index end_pivot, Index end_row, Index first,
                                   Index end) {
  subtract_product(
      matrix.block(end_pivot, first, end_row - end_pivot, end - first),
      matrix.block(end_pivot, first_pivot, end_row - end_pivot, end_pivot - first_pivot),
      matrix.block(first_pivot, first, end_pivot - first_pivot, end - first));
}

void DenseElimination::update(Index first_pivot, Index end_pivot, Index first, Index end) {
  const Index column_work = (end_pivot - first_pivot) * (matrix.rows() - first_pivot);
  for (Index from = first; from < end && column_work > 0; from += threads * kColumnsPerPoll) {
    const Index columns = std::min(threads * kColumnsPerPoll, end - from);
    const Index work = columns * column_work / kProductSpeed;
    parallel_for(columns, work, threads, [&](Index begin, Index last) {
      exchange_rows(first_pivot, end_pivot, from + begin, from + last);
      solve_lower(first_pivot, end_pivot, from + begin, from + last);
      apply_below(first_pivot, end_pivot, matrix.rows(), from + begin, from + last);
    });
    if (work > kWorkPerThread && poll) poll();
  }
}

// As eliminate(), but it touches no column outside [first, end).
Index DenseElimination::factor_panel(Index first, Index end) {
  if (end - first <= kFewPivots) return eliminate_one_by_one(first, end, end);
  const Index middle = first + first_half(end - first);
  const Index left = factor_panel(first, middle);
  update(first, left, middle, end);
  // The columns that were passed over go last.
  const Index candidates = end - (middle - left);
  for (Index j = left; j < std::min(middle, candidates); ++j)
    exchange_columns(j, end - 1 - (j - left));
  const Index right = factor_panel(left, candidates);
  update(left, right, candidates, end);
  exchange_rows(left, right, first, left);
  return right;
}

Index DenseElimination::eliminate(Index first, Index end) {
  const bool is_small = matrix.rows() <= kFewRows;
  const Index done =
      is_small ? eliminate_one_by_one(first, end, matrix.cols()) : factor_panel(first, end);
  if (!is_small) update(first, done, end, matrix.cols());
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
  substitute_forward(lu, rhs.data());
  substitute_back(lu, rhs.data());
}

int DenseLu::sign_of_determinant() const {
  const std::size_t size = swaps_.size();
  int sign = 1;
  for (std::size_t k = 0; k < size; ++k) {
    if ((lu_[k * (size + 1)] < 0) != (swaps_[k] != static_cast<int>(k))) sign = -sign;
  }
  return sign;
}

// Both take a few columns at a time, so that `values` is read once for them all.
void substitute_forward(Eigen::Map<const Matrix> factors, double* values) {
  for (Index first = 0; first < factors.cols(); first += kFewPivots) {
    const Index end = std::min(first + kFewPivots, factors.cols());
    for (Index k = first; k < end; ++k) {
      for (Index i = k + 1; i < end; ++i) values[i] -= factors(i, k) * values[k];
    }
    subtract_columns(values + end, factors.col(first).data() + end, factors.rows(), values + first,
                     factors.rows() - end, end - first);
  }
}

void substitute_back(Eigen::Map<const Matrix> factors, double* values) {
  for (Index end = factors.cols(); end > 0; end -= kFewPivots) {
    const Index first = std::max<Index>(0, end - kFewPivots);
    for (Index k = end - 1; k >= first; --k) {
      values[k] /= factors(k, k);
      for (Index i = first; i < k; ++i) values[i] -= factors(i, k) * values[k];
    }
    subtract_columns(values, factors.col(first).data(), factors.rows(), values + first, first,
                     end - first);
  }
}

}  // namespace gne
