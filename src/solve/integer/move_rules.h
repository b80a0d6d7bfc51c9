// Rules out whole boxes of profiles. A move is a step in some of one player's integer variables,
// and at an equilibrium each is either blocked by a constraint or gains nothing.
#pragma once

#include <set>

#include "core/budget.h"
#include "graph/shifted_ranges.h"
#include "minimise/integer/program.h"
#include "problem/recording.h"

namespace gne {

class MoveRules {
 public:
  // `game` has no parameters, and must outlive the rules. A gain within a player's `noise` is none.
  // It starts with the moves of one or two variables by 1.
  MoveRules(const Recording& game, Vector noise, const Poll& poll);

  void add_move(int player, const std::vector<Coefficient>& step);
  int moves() const { return static_cast<int>(moves_.size()); }

  // Removes profiles that break a constraint or the rule of a move in `live`, and removes from that
  // the moves that can rule out no more. False if no profile is left.
  bool narrow_box(Domains& box, std::vector<int>& live, Budget& budget);

 private:
  struct Player {
    Expansion cost;
    std::vector<NodeId> nodes;  // behind the rests of its cost and rows
  };
  // A row that a move may break, and the rise in its linear part.
  struct Obstacle {
    int row;
    double rise;
  };
  struct Move {
    int player;
    std::vector<Coefficient> step;
    LinearForm change;  // in the cost, but for its rest, and with the player's noise added
    std::vector<Obstacle> obstacles;
  };

  void add_short_moves(int player, const Poll& poll);
  LinearForm change_in_cost(int player, const std::vector<Coefficient>& step) const;
  bool narrow_by_curved_rows(Domains& box);
  Narrowing apply(const Move& move, Domains& box, bool& is_spent);

  const Layout& layout_;
  Vector noise_;
  std::vector<Player> players_;
  std::vector<ProgramRow> rows_;
  std::vector<ProgramRow> constraints_;  // the rows that every profile must meet
  std::vector<LinearForm> bounds_;       // by how much each variable is below, and above, its range
  std::vector<std::vector<Monomial>> monomials_of_;  // in the cost of each variable's owner
  std::vector<NodeId> nodes_;
  ShiftedRanges ranges_;
  std::vector<Move> moves_;
  std::set<std::vector<std::pair<int, double>>> steps_;
};

}  // namespace gne
