// One round of best replies: each player in turn answers the others.
#pragma once

#include <vector>

#include "core/types.h"
#include "problem/model.h"

namespace gne {

// Finds the players' replies to a profile that it holds. To hold one costs a pass over the game.
class Replies {
 public:
  virtual ~Replies() = default;

  virtual void hold(const Vector& x) = 0;
  // Writes the player's reply into x. False if it stays.
  virtual bool answer(int player, Vector& x) = 0;
  // Whether the profile that is held may meet all constraints.
  virtual bool may_be_feasible() const { return true; }
  // Whether the players who are left should wait for another round.
  virtual bool ends_round() const { return false; }
};

// If the profile were held anew after each move, a round would take time quadratic in the players.
// So in a large game, several of them answer the same profile.
struct Batching {
  std::size_t movers = 1;
  // A batch stands only if a feasible profile stays so, and none of its players then wants to move
  // again. The next is twice as large if it does, and else it is undone and halved.
  bool is_checked = false;
};

// Changes x, and returns whether anyone moved.
bool play_round(const std::vector<int>& order, Batching batching, Replies& replies, Vector& x);

}  // namespace gne
