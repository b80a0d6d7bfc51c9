#include "linalg/sparse_elimination.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>

namespace gne {

namespace {

constexpr std::size_t kMaxLowerEntries = 60000000;

std::vector<int> minimum_degree_positions(const SparsePattern& pattern) {
  const int size = pattern.rows();
  const std::vector<double> ones(pattern.columns.size(), 1.0);
  const Eigen::SparseMatrix<double> structure = Eigen::Map<const Eigen::SparseMatrix<double>>(
      size, size, static_cast<Index>(ones.size()), pattern.row_start.data(), pattern.columns.data(),
      ones.data());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::AMDOrdering<int>()(structure, order);
  std::vector<int> position(size);
  for (int k = 0; k < size; ++k) position[order.indices()[k]] = k;
  return position;
}

// The strictly lower triangle of A + t(A) in the new order; unsorted, and with repeats.
SparsePattern lower_triangle(const SparsePattern& pattern, const std::vector<int>& position) {
  const auto for_each_entry = [&](const auto& visit) {
    for (int row = 0; row < pattern.rows(); ++row) {
      for (int k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k) {
        const auto [low, high] = std::minmax(position[row], position[pattern.columns[k]]);
        if (low != high) visit(high, low);
      }
    }
  };
  SparsePattern lower;
  lower.row_start.assign(pattern.rows() + 1, 0);
  for_each_entry([&](int row, int) { ++lower.row_start[row + 1]; });
  std::partial_sum(lower.row_start.begin(), lower.row_start.end(), lower.row_start.begin());
  lower.columns.resize(lower.row_start.back());
  std::vector<int> next = lower.row_start;
  for_each_entry([&](int row, int column) { lower.columns[next[row]++] = column; });
  return lower;
}

// Visits the entries of L row by row, by climbing the elimination tree, until `visit` declines.
template <typename Visitor>
bool for_each_fill(const SparsePattern& lower, const Poll& poll, const Visitor& visit) {
  std::vector<int> parent(lower.rows(), -1);
  std::vector<int> seen_in(lower.rows(), -1);
  for (int row = 0; row < lower.rows(); ++row) {
    if (row % 1024 == 1023) poll();
    seen_in[row] = row;
    for (int k = lower.row_start[row]; k < lower.row_start[row + 1]; ++k) {
      for (int column = lower.columns[k]; seen_in[column] != row; column = parent[column]) {
        if (parent[column] < 0) parent[column] = row;
        seen_in[column] = row;
        if (!visit(row, column)) return false;
      }
    }
  }
  return true;
}

Elimination analyse(const SparsePattern& pattern, const Poll& poll) {
  Elimination result{minimum_degree_positions(pattern), nullptr, kInfinity};
  const SparsePattern lower = lower_triangle(pattern, result.position);
  const int size = pattern.rows();
  std::vector<int> left(size);
  std::vector<int> right(size);
  std::size_t entries = 0;
  const bool fits = for_each_fill(lower, poll, [&](int row, int column) {
    ++left[row];
    ++right[column];
    return ++entries <= kMaxLowerEntries;
  });
  if (!fits) return result;

  auto factors = std::make_shared<SparsePattern>();
  result.operations = 0;
  for (int row = 0; row < size; ++row) {
    factors->diagonal.push_back(factors->row_start.back() + left[row]);
    factors->row_start.push_back(factors->diagonal.back() + 1 + right[row]);
    result.operations += 2.0 * right[row] * right[row];
  }
  std::vector<int>& columns = factors->columns;
  columns.resize(factors->row_start.back());
  std::vector<int> next = factors->diagonal;
  for_each_fill(lower, poll, [&](int row, int column) {
    columns[++next[column]] = row;
    return true;
  });
  // L is the mirror of U, and mirroring row by row sorts it.
  next = factors->row_start;
  for (int row = 0; row < size; ++row) {
    columns[factors->diagonal[row]] = row;
    for (int k = factors->diagonal[row] + 1; k < factors->row_start[row + 1]; ++k) {
      columns[next[columns[k]]++] = row;
    }
  }
  result.factors = std::move(factors);
  return result;
}

}  // namespace

const Elimination& elimination_of(const SparsePattern& pattern, const Poll& poll) {
  if (!pattern.elimination) {
    pattern.elimination = std::make_shared<const Elimination>(analyse(pattern, poll));
  }
  return *pattern.elimination;
}

}  // namespace gne
