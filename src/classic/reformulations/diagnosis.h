// What a small residual can hide, and why a run may have failed.
#pragma once

#include <vector>

#include "classic/game.h"

namespace gne {

enum class Ailment : int {
  kNone,
  kInfeasible,    // `subjects` are rows of c; for the others they are players
  kUnbounded,     // the cost keeps falling along a feasible ray
  kNotBestReply,  // the cost curves downwards along a feasible direction
  kBadlyScaled,   // the residual is not small beside the player's own derivatives
};

struct Diagnosis {
  Ailment ailment = Ailment::kNone;
  std::vector<Index> subjects;
};

// Both points are (x, u). `accuracy` is the relative residual that still counts as small.
Diagnosis examine_solution(Game& game, const Vector& start, const Vector& z, double accuracy,
                           const Poll& poll = {});
Diagnosis examine_failure(Game& game, const Vector& start, const Vector& z, const Poll& poll = {});

}  // namespace gne
