// Reads the stages of a game's blocks, so that a session solves it in stages.
#pragma once

#include "analysis/outer/total_derivative.h"
#include "bindings/game/engine.h"
#include "certify/verify.h"

namespace gne {

// For each of the layout's variables, whether its block has `stage = 1`. Empty unless some do and
// some do not.
Flags first_stage_of(SEXP game, const Layout& layout);

// Empty for a game with one stage. The references must outlive the result.
SolveGame staged_solver_of(SEXP game, Model& model, UserFunctions& functions, const Poll& poll);

// Judges the user's point `x`, in stages if the game has them.
Verification verify_game(SEXP game, Session& session, SEXP x, const VerifyOptions& options);

}  // namespace gne
