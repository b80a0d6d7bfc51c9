// What the map of best replies shows of a game.
#pragma once

#include "problem/model.h"

namespace gne {

// The value of every constraint at each column of `points`, which are inside the bounds.
Matrix constraint_values(Model& model, const Matrix& points, const Poll& poll);

// For two players with one variable each: a player's best reply to each of the `rivals` choices,
// searched from `guess`. NaN where it has no feasible reply, or no best one.
Vector reply_curve(Model& model, int player, ConstVectorRef rivals, double guess, const Poll& poll);

}  // namespace gne
