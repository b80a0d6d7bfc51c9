// What the routines that solve a game share: its options and starts, and a solution as R sees it.
#pragma once

#include "bindings/game/engine.h"

namespace gne {

// While it lives, points and parameters are only trials, at which an error in the user's
// functions means "undefined".
class Trials {
 public:
  explicit Trials(Session& session) : functions_(session.functions()) {
    functions_.tolerate_errors = true;
  }
  ~Trials() { functions_.tolerate_errors = false; }
  Trials(const Trials&) = delete;
  Trials& operator=(const Trials&) = delete;

 private:
  UserFunctions& functions_;
};

const char* status_name(Status status);
// TRUE, FALSE or NA, as R stores them.
int stable_to_r(Stability stability);

// An object of class gne_solution. `game` holds the parameters that it was solved with.
SEXP solution_to_r(SEXP game, Session& session, const Solution& solution,
                   const std::vector<Iteration>& history);

// The unknowns to start from, which are none if `start` is NULL. Otherwise it holds the variables,
// or those and the multipliers. Multipliers of the wrong number, from another game, are dropped.
Vector start_from_r(const Model& model, SEXP start);

// Reads the result of solve_options() in R. A `verbose` of NA shows progress only once a solve has
// become long.
SolveOptions options_from_r(SEXP options);

}  // namespace gne
