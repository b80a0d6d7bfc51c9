// Letting the players answer one another.
#pragma once

#include "problem/model.h"

namespace gne {

struct RoundOptions {
  double length;     // the share of the way to its reply that each player goes
  double tolerance;  // a smaller relative gain is no reason to move
  double effort;
};

struct Round {
  bool has_moved = false;
  double work = 0;
};

// One round of best replies, which changes `x`.
Round play_round(Model& model, Vector& x, const RoundOptions& options, const Poll& poll);

}  // namespace gne
