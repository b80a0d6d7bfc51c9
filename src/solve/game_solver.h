// Solves any game, by the solver that its variables call for.
#pragma once

#include "solve/equilibrium_solver.h"
#include "solve/integer/integer_solver.h"

namespace gne {

class GameSolver {
 public:
  // The parts of `game`, and `poll`, must outlive the solver.
  GameSolver(IntegerGame game, const Poll& poll) : continuous_(game.model, poll) {
    if (game.model.layout().has_integers()) integer_.emplace(game, poll);
  }

  // These are as for an EquilibriumSolver.
  const Solution& solve(ConstVectorRef start, const SolveOptions& options, bool local = false) {
    return integer_ ? integer_->solve(start, options, local)
                    : continuous_.solve(start, options, local);
  }
  const IterationLog& log() const { return integer_ ? integer_->log() : continuous_.log(); }
  void check_time() const { log().check_time(); }

  EquilibriumSolver& continuous() { return continuous_; }
  // Only for a game with integer variables.
  IntegerSolver& integer() { return integer_.value(); }

 private:
  EquilibriumSolver continuous_;
  std::optional<IntegerSolver> integer_;
};

}  // namespace gne
