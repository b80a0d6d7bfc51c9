// Runs the table of attempts behind gne_solve(), and has each candidate judged.
#pragma once

#include <optional>

#include "solve/attempts.h"
#include "solve/solution.h"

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
  // Throws LimitReached once the running solve is out of time, for long work inside the model.
  void check_time() const;

 private:
  // The methods that work on one form of the game.
  struct Methods {
    Methods(Model& form, SolverContext& context)
        : model(form), newton(form, context), interior(form, context), certifier(form) {}

    Model& model;
    ActiveSetNewton newton;
    InteriorPoint interior;
    Certifier certifier;
  };
  // A point that met the first-order conditions and was no equilibrium.
  struct Refusal {
    Vector z;
    Certificate certificate;
  };

  Vector after_refusal() const;
  bool run_attempts();
  bool run_attempt(const Attempt& attempt);
  std::optional<Vector> origin_of(const Attempt& attempt);
  bool has_work(bool for_replies) const;

  bool has_only_drifted() const;
  bool was_refused(const Vector& z) const;
  bool finish(Methods& methods, const Scaling& scaling, int max_iterations);
  bool begin_at(Methods& methods, const Vector& z, Scaling& scaling);
  bool newton_from(Methods& methods, const Vector& z, int max_iterations);
  bool interior_from(Methods& methods, const Vector& z, const InteriorSettings& settings);
  bool gradients_from(const Vector& z, int max_iterations);
  bool on_kinks(const Vector& z, const Attempt& attempt);
  bool replies_from(const Vector& z, int rounds);
  bool run_newton(Methods& methods, int max_iterations);
  bool accept_by_values(const Vector& x);
  bool follow_replies_from(Vector x);
  void seek_stable_answer();

  Status explain_stall();
  void describe_failure(Status status);

  Model& model_;
  const Poll& poll_;
  SolverContext context_;
  Methods methods_;
  std::unique_ptr<Model> relaxed_;
  const SolveOptions* options_ = nullptr;  // set while a solve is running
  Vector start_;
  Point point_;
  Scaling scaling_;
  Solution solution_;
  int restarts_ = 0;
  double reply_work_ = 0;
  std::vector<Refusal> refusals_;
  Vector escape_;  // the move that leads away from an unstable answer
  bool wants_stable_ = false;
  bool has_judged_ = false;
  bool is_refusal_new_ = false;
  std::optional<Regret> feasibility_;  // the search for a feasible point, once it has run
};

}  // namespace gne
