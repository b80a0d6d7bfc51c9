// What the solver tries, in order. One loop reads these tables.
#pragma once

#include <array>

#include "methods/interior_point.h"

namespace gne {

enum class Tactic : std::uint8_t {
  kNewton,
  kKinks,   // Newton's and the interior point method, with an unknown for each kink
  kValues,  // the point as it is, if it lies on a kink and nobody has a better reply
  kTips,    // a path of games in which the tips of norms are rounded off
  kInterior,
  kGradients,  // the players' gradient flow, which ends only at a stable point
  kReplies,    // rounds of best replies, which leave saddles, flat regions and poor valleys
};

enum class Origin : std::uint8_t {
  kHere,  // the start, at which the model still is and whose units are known
  kStart,
  kFeasible,  // a feasible point found from the start
  kOwn,       // the start that the game gives itself, if it has one and another was given
  kDefault,   // the default start, for a given one far out in a flat region
  kSpread,    // the next of a sequence around the start and the best point seen
  kFaces,     // the same, with most variables on a bound
};

struct Attempt {
  Tactic tactic;
  Origin origin;
  int steps = 0;  // the most iterations or rounds
  InteriorSettings interior = {};
};

inline constexpr InteriorSettings kBold{0.1, 0, 150};
inline constexpr InteriorSettings kCentred{1, 0.3, 150};

// All that a local solve tries.
inline constexpr Attempt kLocalAttempt{Tactic::kNewton, Origin::kHere, 100};
inline constexpr Attempt kKinkAttempt{Tactic::kKinks, Origin::kStart, 100, kBold};

inline constexpr std::array<Attempt, 12> kFirstAttempts{{
    kLocalAttempt,
    kKinkAttempt,
    {Tactic::kValues, Origin::kStart},
    {Tactic::kInterior, Origin::kStart, 0, kBold},
    {Tactic::kTips, Origin::kStart},
    {Tactic::kGradients, Origin::kFeasible, 400},
    {Tactic::kInterior, Origin::kStart, 0, kCentred},
    {Tactic::kReplies, Origin::kFeasible, 40},
    {Tactic::kNewton, Origin::kOwn, 100},
    {Tactic::kNewton, Origin::kDefault, 100},
    {Tactic::kInterior, Origin::kDefault, 0, kBold},
    {Tactic::kReplies, Origin::kDefault, 40},
}};

// These then repeat.
inline constexpr std::array<Attempt, 6> kRestarts{{
    {Tactic::kNewton, Origin::kSpread, 100},
    {Tactic::kInterior, Origin::kSpread, 0, kCentred},
    {Tactic::kReplies, Origin::kSpread, 4},
    {Tactic::kNewton, Origin::kFaces, 100},
    {Tactic::kInterior, Origin::kSpread, 0, kBold},
    {Tactic::kReplies, Origin::kSpread, 1},
}};

// Where an attempt ends because a player has a better reply, rounds of replies follow from there:
// as many as the attempt had, or else these.
inline constexpr int kRoundsAfterRefusal = 8;

}  // namespace gne
