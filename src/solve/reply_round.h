// One round of best replies: each player in turn answers the others.
#pragma once

#include <optional>

#include "problem/model.h"

namespace gne {

// Finds the players' replies to a profile that it holds. To hold one costs a pass over the game.
class Replies {
 public:
  virtual ~Replies() = default;

  virtual void hold(const Vector& x) = 0;
  // New values of the variables that the player moves, or nothing if it stays.
  virtual std::optional<Vector> reply_of(int player) = 0;
};

// If the profile were held anew after each move, a round would take time quadratic in the players.
// So in a large game, several of them answer the same profile.
struct Batching {
  std::size_t movers = 1;
  // A batch stands only if none of its players then wants to move again. The next is twice as large
  // if it does, and else it is undone and halved.
  bool is_checked = false;
};

// Changes x, and returns whether anyone moved.
bool play_round(const Layout& layout, const std::vector<int>& order, Batching batching,
                Replies& replies, Vector& x);

}  // namespace gne
