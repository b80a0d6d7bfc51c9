// Letting the players answer one another.
#pragma once

#include "problem/model.h"

namespace gne {

// One round of best replies, which changes `x`. False if nobody moved.
bool sweep_best_replies(Model& model, Vector& x, int round, const Poll& poll);

// A player whose cost falls without end at `x`, or -1.
int find_player_without_reply(Model& model, const Vector& x, const Poll& poll);

}  // namespace gne
