#include "linalg/sparse_elimination.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>

namespace gne {

namespace {

constexpr std::size_t kMaxLowerEntries = 60000000;
// What a front, and each of its entries, costs to set up, in multiplications.
constexpr double kFrontOverhead = 3000;
constexpr double kEntryOverhead = 10;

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

// A node of the elimination tree: pivots that are eliminated together, and the rows below them.
struct Node {
  int parent = -1;
  int pivots = 1;
  int border = 0;

  double cost() const {
    const double size = pivots + border;
    return kFrontOverhead + kEntryOverhead * size * size +
           pivots * (size * border + pivots * (pivots / 3.0));
  }
};

// One node for each column, found by following each row of L up the tree. Empty if L is too large.
std::vector<Node> elimination_tree(const SparsePattern& lower, const Poll& poll) {
  std::vector<Node> nodes(lower.rows());
  std::vector<int> seen_in(lower.rows(), -1);
  std::size_t entries = 0;
  for (int row = 0; row < lower.rows(); ++row) {
    if (row % 1024 == 1023) poll();
    seen_in[row] = row;
    for (int k = lower.row_start[row]; k < lower.row_start[row + 1]; ++k) {
      for (int j = lower.columns[k]; seen_in[j] != row; j = nodes[j].parent) {
        if (nodes[j].parent < 0) nodes[j].parent = row;
        seen_in[j] = row;
        ++nodes[j].border;
        if (++entries > kMaxLowerEntries) return {};
      }
    }
  }
  return nodes;
}

// Hands a node's pivots to its parent wherever one larger front costs less than the two.
void amalgamate(std::vector<Node>& nodes) {
  for (Node& child : nodes) {
    if (child.parent < 0) continue;
    Node& parent = nodes[child.parent];
    const Node merged{parent.parent, parent.pivots + child.pivots, parent.border};
    if (merged.cost() > child.cost() + parent.cost()) continue;
    parent = merged;
    child.pivots = 0;
  }
}

Elimination analyse(const SparsePattern& pattern, const Poll& poll) {
  const std::vector<int> position = minimum_degree_positions(pattern);
  std::vector<Node> nodes = elimination_tree(lower_triangle(pattern, position), poll);
  if (nodes.empty()) return {};
  amalgamate(nodes);
  const int size = pattern.rows();
  // A last entry stands for the parent of the roots.
  const auto above = [&](int k) { return nodes[k].parent < 0 ? size : nodes[k].parent; };
  std::vector<int> fronts_within(size + 1);
  for (int k = 0; k < size; ++k) {
    fronts_within[k] += nodes[k].pivots > 0 ? 1 : 0;
    fronts_within[above(k)] += fronts_within[k];
  }
  // From the top down, each subtree takes the last numbers that its parent has left.
  const int fronts = fronts_within[size];
  Elimination result{position, std::vector<int>(fronts), std::vector<int>(fronts)};
  std::vector<int> front(size + 1, -1);
  std::vector<int> unused_end(size + 1, fronts);
  for (int k = size - 1; k >= 0; --k) {
    unused_end[k] = unused_end[above(k)];
    unused_end[above(k)] -= fronts_within[k];
    front[k] = nodes[k].pivots > 0 ? --unused_end[k] : front[above(k)];
    if (nodes[k].pivots == 0) continue;
    result.parent[front[k]] = front[above(k)];
    result.size[front[k]] = nodes[k].pivots + nodes[k].border;
  }
  for (int& entry : result.front_of) entry = front[entry];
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
