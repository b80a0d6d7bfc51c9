// The continuous game that is left when the integer variables are fixed.
#pragma once

#include "problem/traced_model.h"
#include "solve/recorded_game.h"

namespace gne {

// A generous bound on the rounding error of each node.
NodeValues rounding_errors_at(const Recording& recording, const Vector& parameters,
                              const Vector& x);

// It has the unknowns of the whole game, of which the integer ones have equal bounds.
struct Subgame {
  std::unique_ptr<Functions> functions;
  std::unique_ptr<Model> model;  // null if a constraint on the integer variables alone is broken
  bool is_undefined = false;     // or else it is null since such a constraint is not a number
  // Some variable matters to nobody, as the output of a firm that stays out may not. It is fixed.
  bool has_idle_variable = false;
  // The players may have equilibria in which they price a shared constraint differently.
  bool shares_constraint = false;
};

// `traced` may be null. The arguments but x must outlive the result.
Subgame subgame_at(const Vector& x, Functions& plain, TracedModel* traced, const Poll& poll);
// No variable of it is an integer, and none is fixed. `recording` has no parameters.
Subgame relaxed_game(Recording recording, const Poll& poll);

}  // namespace gne
