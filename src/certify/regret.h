// What one player can gain by moving alone: bounded from below by a reply, and from above by a
// proof.
#pragma once

#include <optional>

#include "certify/verdict.h"
#include "core/budget.h"
#include "problem/model.h"

namespace gne {

// Where a better reply is only a refusal or a new start, its gain need not be known better.
inline constexpr double kRoughGain = 0.05;

struct RegretOptions {
  double tolerance = 1e-6;
  // Once a better reply is found, its gain need only be known to within this share.
  double gain_share = 1e-4;
  // The choice counts as feasible: a reply may break each constraint as much as it does.
  bool forgives_violation = false;
  // How far rounding in what is held may have moved each row. A whole number fits within that, and
  // a continuous choice has no room within it. May be empty.
  Vector row_errors = {};
  // A verdict rests on the result, so the rounding of the whole game is forgiven, and a cost that
  // keeps falling is given a certificate if it can be. A mere round of replies needs neither.
  bool is_verdict = false;
  bool is_analytic = false;  // the game has no kinks or branches, and so no true plateau
  bool seeks_proof = true;
};

// What the first-order and second-order tests have shown of a choice.
struct Stationarity {
  std::optional<Vector> multipliers;
  bool is_local_minimum = false;
  double influence = kInfinity;  // see Stake
  // That of each variable, and the size of each row's terms. They may be empty.
  Vector influences = {};
  Vector row_sizes = {};
};

struct Regret {
  Vector reply;
  double at_least = kNaN;      // what `reply` gains; NaN if no feasible one was found
  double at_most = kInfinity;  // infinite where nothing is proved
  double negligible = 0;       // the gain that counts as none: see negligible_gain()
  bool is_unbounded = false;   // the cost kept falling as far as it was followed
  // At the choice or the reply, the cost has merely run out of digits.
  bool is_saturated = false;
  // It is proved that there is no best reply or, if no reply was found, that none is feasible.
  bool is_certified = false;
  Doubt doubt = Doubt::kNone;

  bool improves() const { return !(at_least <= negligible); }
  bool is_proved() const { return !improves() && at_most <= negligible && doubt == Doubt::kNone; }
};

// With an empty budget it looks only near the choice, and proves nothing.
Regret regret(PlayerProblem& problem, const Vector& choice, const Stationarity& known,
              const RegretOptions& options, Budget& budget);

}  // namespace gne
