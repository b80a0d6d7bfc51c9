// Solves a game with continuous variables: runs the table of attempts, and says why if all fail.
#pragma once

#include <optional>

#include "solve/attempts.h"
#include "solve/reply_dynamics.h"

namespace gne {

// Keeps its memory between solves, and nothing else.
class EquilibriumSolver {
 public:
  // `poll` must outlive the solver.
  EquilibriumSolver(Model& model, const Poll& poll);

  // `start` holds the variables, perhaps followed by multipliers. With `local`, only Newton's
  // method is tried, so that the answer is one near the start. The result lasts until the next
  // solve. It throws what the model and the poll throw.
  const Solution& solve(ConstVectorRef start, const SolveOptions& options, bool local = false);
  const IterationLog& log() const { return context_.log; }
  // For long work inside the model, as IterationLog::check_time(). Between solves it does nothing.
  void check_time() const { context_.log.check_time(); }

 private:
  Status search(ConstVectorRef given, const SolveOptions& options, bool local);
  bool run_attempts(ReplyDynamics& replies);
  Outcome run_attempt(const Attempt& attempt, ReplyDynamics& replies);
  std::optional<Vector> origin_of(const Attempt& attempt);

  void show_best_point();
  Status explain_stall();
  void describe_failure(Status status);

  Model& model_;
  const Poll& poll_;
  SolverContext context_;
  Candidates candidates_;
  Solution& solution_;
  Vector start_;
  int restarts_ = 0;
  std::optional<Regret> feasibility_;  // the search for a feasible point, once it has run
};

}  // namespace gne
