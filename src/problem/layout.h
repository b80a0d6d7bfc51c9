// Who owns which variables and constraints.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "core/types.h"
#include "problem/range.h"

namespace gne {

// A game over time is a period's game repeated in each of its states. A player of the layout is a
// player of the period in one state, and those of one state are neighbours. The last variables are
// their values. In the user's x and among the shared rows, the state varies fastest.
struct OverTime {
  int states = 0;              // 0 for any other game
  double horizon = kInfinity;  // the states of a finite one include the period
  // Values between the states come from splines, so no answer is exact, and none is proved.
  bool is_interpolated = false;
};

// The variables are each player's in turn, and then the `unowned` ones, which their conditions
// set. One that a player anticipates is a state: the player moves it too, and meets its condition
// as an equality, with a multiplier of its own, the costate.
//
// Constraints are rows in this order: own inequalities by player, own equalities by player,
// shared inequalities, shared equalities. Wherever values of rows are listed, those of the
// conditions follow, as rows from rows() to rows_and_conditions().
//
// The unknowns of the game are the variables, a multiplier for each constraint, and the costates.
struct Layout {
  // Each has one entry per player and a last one; the two for constraints count from 0.
  std::vector<int> variable_start{0};
  std::vector<int> inequality_start{0};
  std::vector<int> equality_start{0};
  int shared_inequalities = 0;
  int shared_equalities = 0;
  int unowned = 0;
  std::vector<int> costate_start;  // like the three above, or empty if there are no states
  std::vector<int> states;         // the variable of each costate, rising for each player
  Vector lower;
  Vector upper;
  Vector weights;             // a player's shared multipliers are the common ones over its weight
  Vector start;               // the user's own default: empty, or NaN where there is none
  std::vector<bool> integer;  // whether each variable takes whole values only; empty if none does
  std::vector<int> user_positions;  // of the variables in the user's x; empty if they are the same
  OverTime over_time;

  int players() const { return static_cast<int>(variable_start.size()) - 1; }
  int owned() const { return variable_start.back(); }
  int variables() const { return owned() + unowned; }
  int rows() const { return shared().end(); }
  int rows_and_conditions() const { return rows() + unowned; }
  int costates() const { return static_cast<int>(states.size()); }
  int multipliers() const { return rows() + costates(); }
  // Whether any player moves several variables.
  bool has_blocks() const { return owned() > players() || costates() > 0; }

  bool has_integers() const { return !integer.empty(); }
  bool is_integer(int variable) const { return has_integers() && integer[variable]; }
  // Whether some variable is neither an integer nor fixed.
  bool has_continuous() const;
  // The layout in which the integer variables are continuous, and fixed at their values in x.
  std::shared_ptr<Layout> with_integers_at(ConstVectorRef x) const;
  // The nearest point inside the bounds whose integer variables are whole. A half goes down.
  Vector nearest_whole(ConstVectorRef x) const;

  Range variables_of(int player) const { return range(variable_start, player, 0); }
  Range inequalities_of(int player) const { return range(inequality_start, player, 0); }
  Range equalities_of(int player) const {
    return range(equality_start, player, inequality_start.back());
  }
  Range shared() const {
    return {inequality_start.back() + equality_start.back(),
            shared_inequalities + shared_equalities};
  }
  // Positions in `states`.
  Range costates_of(int player) const {
    return states.empty() ? Range{0, 0} : range(costate_start, player, 0);
  }
  int row_of_condition(int variable) const { return rows() + variable - owned(); }

  // The number of variables that a player moves: its own, and then its states.
  int variables_moved(int player) const {
    return variables_of(player).size + costates_of(player).size;
  }
  // The variable that is the k-th of those.
  int variable_moved(int player, int k) const;
  // All of them, in rising order.
  std::vector<int> moved_by(int player) const;
  // The place of a variable among them, or -1.
  int place_among_moved(int player, int variable) const;
  // The unknown whose equation is the derivative of the player's Lagrangian in the k-th of them.
  int stationarity_of(int player, int k) const;

  // The number of rows that bind a player: its inequalities, its equalities, the conditions of its
  // states, and the shared rows.
  int rows_binding(int player) const {
    return inequalities_of(player).size + equalities_of(player).size + costates_of(player).size +
           shared().size;
  }
  // The row that is the k-th of those.
  int row_binding(int player, int k) const;
  // The unknown that, divided by weight_binding(), is the player's multiplier of that row.
  int multiplier_binding(int player, int k) const;
  double weight_binding(int player, int k) const {
    return k < rows_binding(player) - shared().size ? 1 : weights[player];
  }

  // A condition counts as an equality, which it is for those whom it binds.
  bool is_equality(int row) const {
    if (row < shared().first) return row >= inequality_start.back();
    return row >= shared().first + shared_inequalities;
  }
  bool has_equality() const { return equality_start.back() + shared_equalities > 0; }
  double violation(int row, double value) const {
    return is_equality(row) ? std::abs(value) : std::max(value, 0.0);
  }
  // The rows and conditions that the game's equations `f` hold.
  Vector row_values(ConstVectorRef f) const;
  // A state that is on one of its bounds, where its condition need not hold; or -1.
  int state_on_bound(ConstVectorRef x) const;

  // -1 for an unowned variable.
  int owner_of_variable(int variable) const {
    return variable < owned() ? holder(variable_start, variable) : -1;
  }
  // -1 for a shared row or a condition.
  int owner_of_row(int row) const {
    if (row >= shared().first) return -1;
    const int inequalities = inequality_start.back();
    return row < inequalities ? holder(inequality_start, row)
                              : holder(equality_start, row - inequalities);
  }
  int owner_of_costate(int costate) const { return holder(costate_start, costate); }

  int user_position(int variable) const {
    return user_positions.empty() ? variable : user_positions[variable];
  }
  // These reorder the variables at the head of a vector, and keep the rest. R sees the user's
  // order.
  Vector to_user_order(ConstVectorRef z) const;
  Vector from_user_order(ConstVectorRef z) const;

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

// The entries of `values` at `positions`, and the reverse.
Vector entries_at(ConstVectorRef values, const std::vector<int>& positions);
void set_entries(VectorRef values, const std::vector<int>& positions, ConstVectorRef entries);

}  // namespace gne
