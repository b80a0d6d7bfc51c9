// The one rule by which a player's gain counts as none, and the reasons why a verdict may lack its
// proof. Every verb judges by this rule. Searches and shortcuts only supply bounds on the gain.
#pragma once

#include <array>

#include "problem/layout.h"

namespace gne {

// What a gain is measured against. Each part is read at the player's choice or at its reply, so
// nothing that the player merely could meet, such as a pole or a steep penalty, enlarges it.
struct Stake {
  double cost = 0;  // at the choice
  // How much of the cost the player's continuous variables account for. It keeps a constant in the
  // cost, or a whole number, from excusing a gain.
  double influence = kInfinity;
  double rounding = 0;  // what evaluating the cost at the choice and at the reply can lose
  // What the player gains by correcting its continuous variables by less than the tolerance.
  double correction = 0;

  double size() const { return std::fmin(std::abs(cost), influence); }
};

// A large variable must not excuse a gain in which it has no part. So variables that together have
// at most one of these shares of the stake must also pass by themselves, against that share. A
// bound on a long sum could not be brought below a smaller one, but whole numbers pass against
// none.
inline constexpr std::array kMinorShares{1e-2, 1e-4, 0.0};
inline constexpr double kLeastContinuousShare = kMinorShares[1];

// The largest gain that counts as none. A correction counts twice, which leaves a proof some room.
inline double negligible_gain(const Stake& stake, double tolerance) {
  return tolerance * stake.size() + stake.rounding + 2 * stake.correction;
}

// The influence of the k-th variable that a player moves: its size times the size of its
// first-order condition, or 0 for a whole number. `sizes` are those of FirstOrderTest, at `z`.
double influence_of(const Layout& layout, int player, int k, const Vector& z, const Vector& sizes);
// The sum of those.
double influence_of(const Layout& layout, int player, const Vector& z, const Vector& sizes);

// Why a gain is not proved to be negligible, although no better reply is known.
enum class Doubt : std::uint8_t {
  kNone,
  kNoEffort,
  kOutOfWork,
  kOutOfTime,
  kNoMethod,  // the methods of proof ended with work to spare
  kBranches,
  kNoGraph,
  kInterpolated,
  kNearlyZero,  // only the point with its tiny entries set to 0 has passed
};

// The name by which R looks up the words for a doubt. It is empty for none.
const char* doubt_name(Doubt doubt);

}  // namespace gne
