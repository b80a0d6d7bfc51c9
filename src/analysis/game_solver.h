// Solves and verifies any game, by the method that its kind calls for.
#pragma once

#include "analysis/stages/leaders.h"
#include "solve/equilibrium_solver.h"
#include "solve/integer/integer_solver.h"

namespace gne {

// What a game's model does not say of it. Each part is empty for an ordinary game.
struct GameKind {
  Flags is_first;     // for each variable, whether it is chosen in the first of two stages
  PayoffTable table;  // that it was made from
};

class GameSolver {
 public:
  // The parts of `game`, and `poll`, must outlive the solver.
  GameSolver(IntegerGame game, GameKind kind, const Poll& poll);

  // A SolveGame.
  const Solution& solve(ConstVectorRef start, const SolveOptions& options, bool local = false);
  // `z` holds the variables, perhaps followed by multipliers.
  Verification verify(const Vector& z, const VerifyOptions& options);

  const IterationLog& log() const { return integer_ ? integer_->log() : continuous_.log(); }
  bool has_stages() const { return !staged_.is_first.empty(); }

  // It ignores stages, and takes whole numbers as any others.
  EquilibriumSolver& continuous() { return continuous_; }
  // Only for a game with integer variables.
  IntegerSolver& integer() { return integer_.value(); }

 private:
  const Solution& solve_staged(const Vector& x, const SolveOptions& options, bool local);

  StagedGame staged_;
  Solution staged_solution_;
  EquilibriumSolver continuous_;
  std::optional<IntegerSolver> integer_;
};

}  // namespace gne
