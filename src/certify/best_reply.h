// What one player can gain by moving alone, judged by the values of its cost.
#pragma once

#include "problem/model.h"

namespace gne {

// The solver searches as widely as verify() does, so that the two agree.
inline constexpr int kFullStarts = 24;

struct ReplyOptions {
  double tolerance = 1e-6;
  bool thorough = true;
  // The current choice counts as feasible: a reply may break each constraint as much as it does.
  bool forgive_violation = false;
  // A size for variables at 0, used only where nothing is known about rounding errors.
  double fallback_unit = 1;
  // The most starts, besides the current choice, for a player with several variables.
  int starts = 2;
};

struct Reply {
  Vector at;
  double gain = kNaN;     // NaN if no feasible reply was found
  double negligible = 0;  // the gain that the tolerance allows
  bool unbounded = false;

  bool improves() const { return !(gain <= negligible); }
};

Reply best_reply(Functions& problem, const Vector& current, const ReplyOptions& options,
                 const Poll& poll);

// Whether the cost has levelled off at `current` only because floating point ran out of digits,
// as exp(-x) does. This is meaningful for an analytic cost, which has no true plateau.
bool is_saturated(Functions& problem, const Vector& current);

// Fine searches for every player would be too slow in a larger game.
inline bool affords_thorough_search(const Layout& game) { return game.players() <= 1000; }

}  // namespace gne
