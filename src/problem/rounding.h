// How much of a recorded cost may be rounding error, which is all that a verdict forgives a player
// who has nothing at stake.
#pragma once

#include <mutex>
#include <optional>

#include "graph/cone.h"
#include "graph/evaluate.h"
#include "problem/recording.h"

namespace gne {

// The relative error allowed to each operation, and to a number that an iteration has computed.
inline constexpr double kErrorOfOperation = 16 * kEpsilon;
inline constexpr double kErrorOfIterate = 64 * kEpsilon;

// The error of each node of a recording, whose `values` are given. A whole number has none.
NodeValues forgiven_errors(const Recording& recording, const NodeValues& values);

// The error of each player's functions in the whole game. A tie such as x * (price - cost) shows
// its size only there, before the rivals are folded into one constant. Threads may share it.
class GameRounding {
 public:
  GameRounding(std::shared_ptr<const Recording> game, ConstVectorRef inputs);

  // The values of all nodes at the point that is held.
  const NodeValues& values() const { return values_; }
  void move_to(ConstVectorRef inputs);
  // The error of a term of the game with the player's variables at `choice`. After the first call,
  // it takes about as long as evaluating that player's problem. It is NaN where the term is.
  double error_of(Term root, int player, ConstVectorRef choice);
  const Recording& game() const { return *game_; }

 private:
  std::shared_ptr<const Recording> game_;
  NodeValues values_;
  NodeValues errors_;  // empty until they are needed
  std::optional<Cone> cone_;
  std::mutex in_use_;
};

}  // namespace gne
