// Judges any point by each player's best reply, without the solver's stopping test.
#pragma once

#include "certify/regret.h"

namespace gne {

struct Verification {
  bool ok = false;
  bool proved = false;
  bool feasible = false;
  double violation = 0;  // the largest, of any bound or constraint, in its own units
  Vector gain;
  Vector bound;
  Vector reply;
  std::vector<int> improves;  // per player: whether the gain is more than the tolerance allows
  std::vector<Doubt> doubts;
};

struct VerifyOptions {
  double tolerance = 1e-6;
  double effort = 1;
  // Stops at the first reason to say no. Only `ok` and `proved` are then meaningful.
  bool is_quick = false;
  // Seconds, after which an infinite effort ends. Every player first gets an effort of 1.
  double time_limit = kInfinity;
};

// Shows x to the user's own functions, as Model::confirm() does, and sets the costs that they give.
bool confirm_costs(Model& model, const Vector& x, Vector& costs);

// Whether the costs are finite, and the constraints hold as verify() requires.
bool is_feasible(Model& model, const Vector& x, double tolerance);

// `x` holds the variables. Multipliers may follow, which can make a proof quicker.
Verification verify(Model& model, const Vector& x, const VerifyOptions& options, const Poll& poll);

}  // namespace gne
