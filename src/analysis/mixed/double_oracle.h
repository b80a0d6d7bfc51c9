// A mixed equilibrium of a game with continuous or integer choices, by the double oracle method
// (McMahan, Gordon and Blum 2003): solve the table of the choices met so far, add each player's
// best reply to the rivals' mixture, and repeat until nobody gains.
#pragma once

#include "analysis/mixed/choice_table.h"
#include "solve/solution.h"

namespace gne {

struct MixedOptions {
  double tolerance = 1e-6;  // relative to the range of a player's costs in the table
  double effort = 1;
  double time_limit = kInfinity;
  // Hears the number of each round and its largest relative gain. May be empty.
  std::function<void(int, double)> report;
};

struct MixedEquilibrium {
  Status status = Status::kStalled;
  MixedProfile profile;  // the answer, or else the one of least gain that was seen
  Vector costs;          // expected
  Vector gain;           // by the best reply that is known
  Vector bound;          // which no reply's gain exceeds
  Vector allowed;        // the gain that the tolerance allows
  int rounds = 0;
  int player = -1;  // who has no best reply

  bool is_proved() const {
    return status == Status::kSolved && (bound.array() <= allowed.array()).all();
  }
};

// `functions` are the model's plain ones. The game has no shared constraints or unowned variables.
MixedEquilibrium find_mixed_equilibrium(Model& model, Functions& functions,
                                        const MixedOptions& options, const Poll& poll);

}  // namespace gne
