// The fixed chain of methods behind gne_solve().
#pragma once

#include "certify/certificate.h"
#include "methods/interior_point.h"

namespace gne {

enum class Status : std::uint8_t {
  kSolved,
  kNotEquilibrium,
  kInfeasible,
  kUnbounded,
  kUndefined,
  kStalled,
  kIterationLimit,
  kTimeLimit,
};

struct Solution {
  Status status = Status::kStalled;
  Point point;  // the answer, or else the best point seen
  Vector costs;
  double residual = kNaN;
  int player = -1;     // who has a better reply, or none at all
  double gain = kNaN;  // that player's
  Index worst = -1;    // the unknown whose equation is furthest off
};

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

  bool find_defined_start();
  bool run_chain();
  bool has_only_drifted() const;
  bool newton_from(Methods& methods, const Vector& z, const Scaling* scaling, int max_iterations);
  bool finish(Methods& methods, const Scaling& scaling, int max_iterations);
  bool interior_from(Methods& methods, const Vector& z, const InteriorSettings& settings);
  bool gradients_from(const Vector& z);
  bool on_kinks(const Vector& z);
  bool accept_by_values(const Vector& x);
  bool best_replies_from(Vector z, int sweeps);
  bool leave_false_answer();
  bool is_infeasible(Vector& feasible_point);
  Vector restart_point(int index) const;
  bool from_default_start(int sweeps);
  bool restart();
  void describe_failure(Status status);

  Model& model_;
  const Poll& poll_;
  SolverContext context_;
  Methods methods_;
  std::unique_ptr<Model> relaxed_;
  bool running_ = false;
  Vector start_;
  Point point_;
  Scaling scaling_;
  Solution solution_;
  // The last point that met the first-order conditions and was refused.
  Certificate refusal_;
  Vector refused_;
  bool refusal_is_new_ = false;
  Vector least_infeasible_;
};

}  // namespace gne
