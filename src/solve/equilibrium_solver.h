// Solves a game with continuous variables: runs the table of attempts, and says why if all fail.
#pragma once

#include <optional>

#include "solve/attempts.h"
#include "solve/reply_dynamics.h"
#include "solve/table/payoff_table.h"

namespace gne {

// Keeps its memory between solves, and nothing else.
class EquilibriumSolver {
 public:
  // `poll` must outlive the solver. `table` is the one that the game was made from, if any.
  EquilibriumSolver(Model& model, const Poll& poll, PayoffTable table = {});

  // A SolveGame. It throws what the model and the poll throw.
  const Solution& solve(ConstVectorRef start, const SolveOptions& options, bool local = false);
  const IterationLog& log() const { return context_.log; }
  // For long work inside the model, as IterationLog::check_time(). Between solves it does nothing.
  void check_time() const { context_.log.check_time(); }

 private:
  Status search(ConstVectorRef given, bool local);
  bool run_attempts(ReplyDynamics& replies);
  Outcome run_attempt(const Attempt& attempt, ReplyDynamics& replies);
  std::optional<Vector> origin_of(const Attempt& attempt);

  void show_best_point();
  Status explain_stall();
  std::optional<Regret> find_endless_gain(const Vector& z, bool needs_proof);
  void describe_failure(Status status);

  Model& model_;
  const Poll& poll_;
  PayoffTable table_;
  SolverContext context_;
  Candidates candidates_;
  Solution& solution_;
  Vector start_;
  bool is_own_start_ = false;
  int restarts_ = 0;
  std::optional<Regret> feasibility_;  // the search for a feasible point, once it has run
};

}  // namespace gne
