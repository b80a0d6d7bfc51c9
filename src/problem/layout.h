// Who owns which variables and constraints.
#pragma once

#include <algorithm>
#include <vector>

#include "core/types.h"
#include "problem/range.h"

namespace gne {

// Constraints are rows in this order: own inequalities by player, own equalities by player,
// shared inequalities, shared equalities.
struct Layout {
  // Each has one entry per player and a last one; the two for constraints count from 0.
  std::vector<int> variable_start{0};
  std::vector<int> inequality_start{0};
  std::vector<int> equality_start{0};
  int shared_inequalities = 0;
  int shared_equalities = 0;
  Vector lower;
  Vector upper;
  Vector weights;  // a player's shared multipliers are the common ones over its weight

  int players() const { return static_cast<int>(variable_start.size()) - 1; }
  int variables() const { return variable_start.back(); }
  int rows() const { return shared().end(); }
  // Whether any player has several variables.
  bool has_blocks() const { return variables() > players(); }

  Range variables_of(int player) const { return range(variable_start, player, 0); }
  Range inequalities_of(int player) const { return range(inequality_start, player, 0); }
  Range equalities_of(int player) const {
    return range(equality_start, player, inequality_start.back());
  }
  Range shared() const {
    return {inequality_start.back() + equality_start.back(),
            shared_inequalities + shared_equalities};
  }
  // The number of rows that bind a player: its own and the shared ones.
  int rows_binding(int player) const {
    return inequalities_of(player).size + equalities_of(player).size + shared().size;
  }
  // The row that is the k-th of those.
  int row_binding(int player, int k) const {
    const Range first = inequalities_of(player);
    const Range second = equalities_of(player);
    if (k < first.size) return first.first + k;
    k -= first.size;
    return k < second.size ? second.first + k : shared().first + k - second.size;
  }

  bool is_equality(int row) const {
    if (row < shared().first) return row >= inequality_start.back();
    return row >= shared().first + shared_inequalities;
  }
  bool has_equality() const { return equality_start.back() + shared_equalities > 0; }
  double violation(int row, double value) const {
    return is_equality(row) ? std::abs(value) : std::max(value, 0.0);
  }
  int owner_of_variable(int variable) const { return holder(variable_start, variable); }
  // -1 for a shared row.
  int owner_of_row(int row) const {
    if (row >= shared().first) return -1;
    const int inequalities = inequality_start.back();
    return row < inequalities ? holder(inequality_start, row)
                              : holder(equality_start, row - inequalities);
  }

 private:
  static Range range(const std::vector<int>& start, int player, int offset) {
    return {offset + start[player], start[player + 1] - start[player]};
  }
  static int holder(const std::vector<int>& start, int position) {
    return static_cast<int>(std::upper_bound(start.begin(), start.end(), position) -
                            start.begin()) -
           1;
  }
};

}  // namespace gne
