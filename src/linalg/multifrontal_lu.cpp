#include "linalg/multifrontal_lu.h"

#include <algorithm>
#include <numeric>

#include "linalg/dense_lu.h"

namespace gne {

namespace {
// A pivot below this share of its column is delayed to the parent, which has more to choose from.
constexpr double kStablePivot = 1e-6;
// In a singular matrix, delays could make the root as large as the whole. So a front takes only
// as many as it has rows, and this number more; further pivots are raised to kRaisedPivot.
constexpr int kSpareDelays = 32;
constexpr double kRaisedPivot = 1e-8;
constexpr Index kEntriesBetweenPolls = 1000000;
}  // namespace

// An entry belongs to the first front that eliminates its row or its column.
void MultifrontalLu::group_entries(const ReducedMatrix& matrix, const Elimination& tree) {
  const SparsePattern& at = matrix.pattern;
  positions_.resize(matrix.size());
  for (int row = 0; row < matrix.size(); ++row) positions_[row] = tree.front_of[matrix.kept[row]];
  const auto for_each_entry = [&](const auto& visit) {
    for (int row = 0; row < matrix.size(); ++row) {
      for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
        visit(std::min(positions_[row], positions_[at.columns[k]]), row, k);
      }
    }
  };
  entry_start_.assign(tree.fronts() + 2, 0);
  for_each_entry([&](int node, int, int) { ++entry_start_[node + 2]; });
  std::partial_sum(entry_start_.begin(), entry_start_.end(), entry_start_.begin());
  entries_.resize(entry_start_.back());
  for_each_entry([&](int node, int row, int k) {
    entries_[entry_start_[node + 1]++] = {row, at.columns[k], matrix.values[k]};
  });
}

// Adds up the node's own entries and its children's complements, at the end of factors_.
Eigen::Map<Matrix> MultifrontalLu::assemble(int node, Front& front) {
  const Entry* first = entries_.data() + entry_start_[node];
  const Entry* last = entries_.data() + entry_start_[node + 1];
  auto children = waiting_.end();
  while (children != waiting_.begin() && children[-1].parent == node) --children;
  const auto append = [&](int row, int column) {
    rows_.push_back(row);
    columns_.push_back(column);
    return front.size++;
  };
  const auto include = [&](int label) {
    if (place_[label] < 0) place_[label] = append(label, label);
  };
  for (auto child = children; child != waiting_.end(); ++child) {
    for (int k = child->pivots; k < child->size - child->border; ++k) {
      append(rows_[child->labels + k], columns_[child->labels + k]);
    }
  }
  int delayed = front.size;
  for (const Entry* entry = first; entry != last; ++entry) {
    if (entry->row == entry->column) include(entry->row);
  }
  const int candidates = front.size;
  for (auto child = children; child != waiting_.end(); ++child) {
    for (int k = child->size - child->border; k < child->size; ++k) {
      include(rows_[child->labels + k]);
    }
  }
  for (const Entry* entry = first; entry != last; ++entry) {
    include(entry->row);
    include(entry->column);
  }
  front.border = front.size - candidates;

  factors_.resize(front.values + static_cast<std::size_t>(front.size) * front.size);
  Eigen::Map<Matrix> dense(factors_.data() + front.values, front.size, front.size);
  for (const Entry* entry = first; entry != last; ++entry) {
    dense(place_[entry->row], place_[entry->column]) = entry->value;
  }
  while (!waiting_.empty() && waiting_.back().parent == node) {
    const Front& child = waiting_.back();
    const int size = child.size - child.pivots;
    const int own_delayed = size - child.border;
    delayed -= own_delayed;
    for (int k = 0; k < size; ++k) {
      positions_[k] =
          k < own_delayed ? delayed + k : place_[rows_[child.labels + child.pivots + k]];
    }
    const std::size_t start = complements_.size() - static_cast<std::size_t>(size) * size;
    const double* value = complements_.data() + start;
    for (int j = 0; j < size; ++j) {
      double* column = &dense(0, positions_[j]);
      for (int i = 0; i < size; ++i) column[positions_[i]] += *value++;
    }
    complements_.resize(start);
    waiting_.pop_back();
  }
  for (int k = 0; k < front.size; ++k) place_[rows_[front.labels + k]] = -1;
  return dense;
}

// `room` is the number of delayed pivots that the parent can still take.
bool MultifrontalLu::eliminate(Eigen::Map<Matrix> dense, Front& front, int& room, const Poll& poll,
                               int threads) {
  const int candidates = front.size - front.border;
  DenseElimination elimination{
      dense, candidates, positions_.data(), poll, threads, &columns_[front.labels], kStablePivot};
  Index pivots = elimination.eliminate(0, candidates);
  const int needed = front.border == 0 ? candidates : candidates - room;
  if (pivots < needed) {
    elimination.least_pivot = 0;
    elimination.raised_pivot = kRaisedPivot;
    pivots = elimination.eliminate(pivots, needed);
  }
  front.pivots = static_cast<int>(pivots);
  room -= candidates - front.pivots;
  int* rows = &rows_[front.labels];
  for (int k = 0; k < front.pivots; ++k) std::swap(rows[k], rows[positions_[k]]);
  return pivots >= needed;
}

// Moves the Schur complement to the stack, and closes the gaps that this leaves in U.
void MultifrontalLu::pass_on(Eigen::Map<Matrix> dense, const Front& front) {
  double* end = dense.data() + dense.rows() * front.pivots;
  for (int j = front.pivots; j < front.size; ++j) {
    const double* column = &dense(0, j);
    complements_.insert(complements_.end(), column + front.pivots, column + front.size);
    for (int i = 0; i < front.pivots; ++i) *end++ = column[i];
  }
  factors_.resize(end - factors_.data());
  if (front.border > 0) waiting_.push_back(front);
  if (front.pivots > 0) fronts_.push_back(front);
}

bool MultifrontalLu::factor(const ReducedMatrix& matrix, const Poll& poll, int threads) {
  const Elimination& tree = elimination_of(*matrix.whole, poll);
  group_entries(matrix, tree);
  fronts_.clear();
  rows_.clear();
  columns_.clear();
  factors_.clear();
  waiting_.clear();
  complements_.clear();
  place_.assign(matrix.size(), -1);
  reduced_rhs_.resize(matrix.size());
  local_.resize(matrix.size());
  std::vector<int> room = tree.size;
  for (int& delays : room) delays += kSpareDelays;
  Index entries = 0;
  for (int node = 0; node < tree.fronts(); ++node) {
    Front front{rows_.size(), factors_.size(), 0, 0, 0, tree.parent[node]};
    const Eigen::Map<Matrix> dense = assemble(node, front);
    if (front.size == 0) continue;
    if (!eliminate(dense, front, room[std::max(node, front.parent)], poll, threads)) return false;
    pass_on(dense, front);
    if ((entries += dense.size()) > kEntriesBetweenPolls) {
      entries = 0;
      poll();
    }
  }
  return true;
}

void MultifrontalLu::solve(const double* rhs, double* solution) {
  double* reduced = reduced_rhs_.data();
  double* local = local_.data();
  std::copy_n(rhs, reduced_rhs_.size(), reduced);
  const auto pivot_columns = [this](const Front& front) {
    return Eigen::Map<const Matrix>(&factors_[front.values], front.size, front.pivots);
  };
  for (const Front& front : fronts_) {
    const int* rows = &rows_[front.labels];
    for (int k = 0; k < front.size; ++k) local[k] = reduced[rows[k]];
    substitute_forward(pivot_columns(front), local);
    for (int k = 0; k < front.size; ++k) reduced[rows[k]] = local[k];
  }
  for (auto front = fronts_.rbegin(); front != fronts_.rend(); ++front) {
    const int* columns = &columns_[front->labels];
    const int pivots = front->pivots;
    const Eigen::Map<const Matrix> factors = pivot_columns(*front);
    for (int k = 0; k < pivots; ++k) local[k] = reduced[rows_[front->labels + k]];
    for (int k = pivots; k < front->size; ++k) local[k] = solution[columns[k]];
    subtract_columns(local, factors.data() + factors.size(), pivots, local + pivots, pivots,
                     front->size - pivots);
    substitute_back(factors, local);
    for (int k = 0; k < pivots; ++k) solution[columns[k]] = local[k];
  }
}

}  // namespace gne
