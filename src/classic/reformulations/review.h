// What a small residual can hide, and why a run may have failed.
#pragma once

#include <optional>
#include <vector>

#include "classic/choice.h"
#include "classic/game.h"
#include "classic/methods/equations.h"
#include "classic/methods/sqp.h"

namespace gne {

enum class Fault : int {
  kNone,
  kInfeasible,    // `subjects` are rows of c; for the others they are players
  kUnbounded,     // the cost keeps falling along a feasible ray
  kNotBestReply,  // the cost curves downwards along a feasible direction
  kBadlyScaled,   // the residual is small only because the cost is small, or flat
};
constexpr auto names_of(Fault) {
  return std::array{"none", "infeasible", "unbounded", "not_best_reply", "scale"};
}

struct Finding {
  Fault fault = Fault::kNone;
  std::vector<Index> subjects;
};

// For a run on the KKT conditions, whose points begin with (x, u).
Finding review_root(Game& game, const Vector& start, const RootResult& root, double ftol,
                    const Poll& poll);
// For a run on a gap, from `start` to `last`. Its last inner problem supplies the multipliers.
Finding review_gap(Game& game, const Vector& start, const Vector& last, ExitCode code,
                   const SqpResult& inner, double tolerance, const Poll& poll);

// The first entry of (F, c) that changes with the multipliers in z. A classic callback is given
// them too, so sum(z) is easily written for sum(x).
std::optional<Index> find_multiplier_use(Game& game, const Vector& z);

}  // namespace gne
