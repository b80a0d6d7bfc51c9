// Turns starts into candidates for an equilibrium, each by one local method, and has them judged.
// It keeps the candidate that was accepted, and those that were refused.
#pragma once

#include "methods/interior_point.h"
#include "solve/solution.h"

namespace gne {

// From worst to best.
enum class Outcome : std::uint8_t {
  kFailed,   // there is no new candidate
  kRefused,  // a new point met the first-order conditions, and was no equilibrium
  kSolved,
};

struct Refusal {
  Vector z;
  Certificate certificate;
};

class Candidates {
 public:
  // Both arguments must outlive this object.
  Candidates(Model& model, SolverContext& context)
      : model_(model), context_(context), methods_(model, context) {}

  // Starts a solve, for which `options` must last.
  void reset(const SolveOptions& options);
  // The caller makes this the model's last point, and then has its units measured.
  Point& start() { return point_; }
  void measure_start() { estimate_scaling(model_, point_, model_.jacobian(), scaling_); }
  const Scaling& scaling() const { return scaling_; }

  Outcome by_newton_from_start(int max_iterations);
  // The `held` variables keep their values, as do those on jumps.
  Outcome by_newton(const Vector& z, int max_iterations = kFinishingIterations,
                    const std::vector<int>& held = {});
  Outcome by_interior_point(const Vector& z, const InteriorSettings& settings);
  Outcome by_gradient_flow(const Vector& z, int max_iterations);
  // Newton's and the interior point method, with an unknown for each kink.
  Outcome on_kinks(const Vector& z, int max_iterations, const InteriorSettings& settings);
  Outcome on_tips(const Vector& z);
  // The variables of z as they are, if they lie on a kink that has no first-order condition.
  Outcome by_values(const Vector& z);

  Model& model() const { return model_; }
  SolverContext& context() const { return context_; }
  const SolveOptions& options() const { return *options_; }
  const std::vector<Refusal>& refusals() const { return refusals_; }
  // Whether verdicts and best replies have used less than this share of their work.
  bool has_work(double share) const;
  void charge(double work) { work_ += work; }

  Solution solution;          // the accepted candidate
  Vector escape;              // if that is unstable, a move that leads away from it
  bool wants_stable = false;  // accept no other

 private:
  static constexpr int kFinishingIterations = 40;

  // The methods that work on one form of the game.
  struct Methods {
    Methods(Model& form, SolverContext& context)
        : model(form), newton(form, context), interior(form, context), certifier(form) {}

    Model& model;
    ActiveSetNewton newton;
    InteriorPoint interior;
    Certifier certifier;
  };

  bool begin_at(Model& form, const Vector& z, Scaling& scaling);
  Outcome run_newton(Methods& methods, int max_iterations, std::vector<int> held);
  Outcome run_interior(Methods& methods, const Vector& z, const InteriorSettings& settings);
  Outcome finish(Methods& methods, const Scaling& scaling, int max_iterations);
  bool has_only_drifted() const;
  bool was_refused(const Vector& z) const;
  Outcome judge(Methods& methods);
  bool may_blame_residual(const Methods& methods) const;
  Outcome judge_again(Methods& methods, const Scaling& scaling);
  Outcome judge_by_replies(Point point, double tolerance);

  Model& model_;
  SolverContext& context_;
  Methods methods_;
  std::unique_ptr<Model> relaxed_;
  const SolveOptions* options_ = nullptr;
  Point point_;
  Scaling scaling_;
  std::vector<Refusal> refusals_;
  double work_ = 0;
  bool has_judged_ = false;
};

}  // namespace gne
