// Those of a player's variables that have next to no share in its stake. Whole numbers, and
// variables at 0, have none at all.
#pragma once

#include "certify/verdict.h"
#include "problem/model.h"

namespace gne {

class MinorVariables {
 public:
  // At first all the variables count. The arguments must outlive this object.
  MinorVariables(const PlayerProblem& problem, const Vector& choice, const Vector& influences);

  // Keeps the variables that together have at most a hundredth of `stake`, which becomes theirs.
  // False if none of those can move, or if `stake` already forgives no more than rounding does.
  bool narrow(Stake& stake, double tolerance);
  // The player's layout with the other variables held. States follow their conditions, and stay
  // free.
  SharedLayout layout() const;

 private:
  const PlayerProblem& problem_;
  const Vector& choice_;
  const Vector& influences_;
  std::vector<int> by_influence_;  // the variables that can move, the least first
  std::size_t kept_;               // how many of those are minor
};

}  // namespace gne
