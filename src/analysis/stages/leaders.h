// Games in two stages. The leaders play an equilibrium among themselves in the variables of the
// first stage, and all foresee the equilibrium of the second.
#pragma once

#include "analysis/outer/optimum.h"
#include "certify/verify.h"

namespace gne {

// Its references must outlive any use of it.
struct StagedGame {
  Model& model;
  Functions& plain;  // the model's own functions
  Flags is_first;    // for each variable, whether it is chosen in the first stage
  const Poll& poll;
};

struct StagedSolution {
  // The whole game's. Its status is kNotEquilibrium if the leaders keep moving, and then it names
  // one who gains. It has no point if the second stage was solved nowhere.
  Solution solution;
  double bound = kInfinity;    // the most that a leader could gain in the first stage
  Doubt doubt = Doubt::kNone;  // why that is not negligible
  std::vector<double> steps;
  Flags flat;  // for each variable, whether its leader's cost stays the same to one side
  bool is_unique = true;
  CaseFailure failure;
};

// From `x`, where the functions are defined. The samples that are reported have the whole game's
// variables as their `start`. If it `is_near` an answer and no effort is asked for, the first-order
// conditions are enough.
StagedSolution solve_in_stages(const StagedGame& game, const Vector& x, const SearchLimits& limits,
                               bool is_near = false);

// Judges the second stage as any game, and each leader's deviations in the first by the equilibria
// of the second that they bring about.
Verification verify_in_stages(const StagedGame& game, const Vector& x,
                              const VerifyOptions& options);

}  // namespace gne
