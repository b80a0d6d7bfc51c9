// What one player can gain by moving alone: bounded from below by a reply, and from above by a
// proof.
#pragma once

#include <optional>

#include "core/budget.h"
#include "problem/model.h"

namespace gne {

// Why a regret is not proved to be negligible, although no better reply is known.
enum class Doubt : std::uint8_t { kNone, kNoEffort, kOutOfWork, kBranches, kNoGraph };

// Where a better reply is only a refusal or a new start, its gain need not be known better.
inline constexpr double kRoughGain = 0.05;

struct RegretOptions {
  double tolerance = 1e-6;
  // Once a better reply is found, its gain need only be known to within this share.
  double gain_share = 1e-4;
  // The choice counts as feasible: a reply may break each constraint as much as it does.
  bool forgives_violation = false;
  // A size for variables at 0, where nothing else gives one.
  double fallback_unit = 1;
  // How far rounding in what is held may have moved each row, which decides whether a whole
  // number fits. May be empty.
  Vector row_errors = {};
};

// What the first-order and second-order tests have shown of a choice.
struct Stationarity {
  std::optional<Vector> multipliers;
  bool is_local_minimum = false;
};

struct Regret {
  Vector reply;
  double at_least = kNaN;      // what `reply` gains; NaN if no feasible one was found
  double at_most = kInfinity;  // infinite where nothing is proved
  double negligible = 0;       // the gain that the tolerance allows
  bool is_unbounded = false;   // the cost keeps falling, so there is no best reply
  // It is proved that the cost falls without end or, if there is no reply, that none is feasible.
  bool is_certified = false;
  // At the choice or the reply, the cost has merely run out of digits. Only a RegretJudge asks.
  bool is_saturated = false;
  Doubt doubt = Doubt::kNone;

  bool improves() const { return !(at_least <= negligible); }
  bool is_proved() const { return !improves() && at_most <= negligible; }
};

// With an empty budget it looks only near the choice, and proves nothing.
Regret regret(PlayerProblem& problem, const Vector& choice, const Stationarity& known,
              const RegretOptions& options, Budget& budget);

}  // namespace gne
