#include "linalg/incomplete_lu.h"

#include <cmath>

#include "core/huge_pages.h"

namespace gne {

namespace {
constexpr double kSmallestPivot = 1e-9;
constexpr Index kWorkBetweenPolls = 2000000;
// Aggregates that are nested deeper than this are taken for the states of a recursion.
constexpr int kDeepestNesting = 8;

bool has_recursion(const SparsePattern& pattern, int first_aggregate) {
  std::vector<int> depths(pattern.rows() - first_aggregate);
  for (int row = first_aggregate; row < pattern.rows(); ++row) {
    int& depth = depths[row - first_aggregate];
    for (int k = pattern.diagonal[row] - 1; k >= pattern.row_start[row]; --k) {
      if (pattern.columns[k] < first_aggregate) break;
      depth = std::max(depth, 1 + depths[pattern.columns[k] - first_aggregate]);
    }
    if (depth > kDeepestNesting) return true;
  }
  return false;
}
}  // namespace

void IncompleteLu::factor(const ReducedMatrix& matrix, const Poll& poll) {
  const SparsePattern& pattern = matrix.pattern;
  const double* values = matrix.values.data();
  pattern_ = &pattern;
  const auto entries = static_cast<std::size_t>(pattern.row_start.back());
  if (factors_.size() < entries) resize_large(factors_, entries);
  if (row_.size() < pattern.row_start.size()) resize_large(row_, pattern.row_start.size());
  const int* columns = pattern.columns.data();
  const int* start = pattern.row_start.data();
  const int* diagonal = pattern.diagonal.data();
  double* factors = factors_.data();
  double* row = row_.data();
  // An incomplete elimination changes the rates of a recursion, and over a long horizon such errors
  // compound without limit. So its rows take no updates from the others, as in the block method of
  // Gauss and Seidel. They are triangular, and so are solved exactly.
  const int first_aggregate = pattern.rows() - matrix.whole->aggregates;
  const bool keeps_aggregates = has_recursion(pattern, first_aggregate);
  Index work = 0;
  for (int i = 0; i < pattern.rows(); ++i) {
    // Updates outside the pattern land in entries of `row` that are overwritten before any use.
    for (int k = start[i]; k < start[i + 1]; ++k) row[columns[k]] = values[k];
    const int first_pivot = keeps_aggregates && i >= first_aggregate ? first_aggregate : 0;
    for (int k = start[i]; k < diagonal[i]; ++k) {
      const int pivot = columns[k];
      const double multiple = row[pivot] * factors[diagonal[pivot]];
      factors[k] = multiple;
      if (multiple == 0 || pivot < first_pivot) continue;
      for (int u = diagonal[pivot] + 1; u < start[pivot + 1]; ++u) {
        row[columns[u]] -= multiple * factors[u];
      }
      work += start[pivot + 1] - diagonal[pivot];
    }
    factors[diagonal[i]] = 1 / (std::abs(row[i]) < kSmallestPivot ? kSmallestPivot : row[i]);
    for (int k = diagonal[i] + 1; k < start[i + 1]; ++k) factors[k] = row[columns[k]];
    if (work > kWorkBetweenPolls) {
      work = 0;
      poll();
    }
  }
}

void IncompleteLu::solve(const double* rhs, double* solution) const {
  const int* columns = pattern_->columns.data();
  const int* start = pattern_->row_start.data();
  const int* diagonal = pattern_->diagonal.data();
  const double* factors = factors_.data();
  const int size = pattern_->rows();
  for (int i = 0; i < size; ++i) {
    double value = rhs[i];
    for (int k = start[i]; k < diagonal[i]; ++k) value -= factors[k] * solution[columns[k]];
    solution[i] = value;
  }
  for (int i = size - 1; i >= 0; --i) {
    double value = solution[i];
    for (int k = start[i + 1] - 1; k > diagonal[i]; --k) value -= factors[k] * solution[columns[k]];
    solution[i] = value * factors[diagonal[i]];
  }
}

}  // namespace gne
