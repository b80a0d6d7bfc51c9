// Newton's method on the unknowns that are not at a bound: fast, and exact about bounds.
#pragma once

#include "methods/first_order.h"
#include "methods/iteration_log.h"

namespace gne {

// What the solvers of one solve share.
struct SolverContext {
  double tolerance = 0;
  double start_size = 0;  // the largest variable of the start
  IterationLog log;
  StepSolver steps;
  Poll poll;
};

class ActiveSetNewton {
 public:
  ActiveSetNewton(ComplementarityProblem& problem, SolverContext& context)
      : problem_(problem), context_(context) {}

  // `point` is the problem's last point, on entry and on success. True if it then passes `test`.
  bool run(Point& point, const Scaling& scaling, int max_iterations);

  // Moves `point` towards a stable equilibrium. False if it breaks down.
  bool follow_gradients(Point& point, const Scaling& scaling, int max_iterations);

  // Whether the last step showed the answer to be near, as well as the residual did.
  bool has_settled() const;

  FirstOrderTest test;
  // Set on success: the Jacobian at the point.
  const SparseRows* jacobian = nullptr;

 private:
  void begin(const Point& point, const Scaling& scaling);
  bool passes(Point& point, bool trust_step);
  bool passes_when_snapped(Point& point);
  bool passes_to_rounding(Point& point, bool trust_step);
  bool take_step(Point& point);
  bool is_huge(ConstVectorRef step) const;
  int settle_active_set(const Point& point);
  void guess_active_set(const Point& point);
  bool solve_for_step(const Point& point);
  bool find_direction(const Point& point, bool is_like_last = false);
  bool find_bounded_direction(const Point& point, bool is_like_last);
  int correct_active_set(const Point& point);
  bool try_length(const Point& point, double length, double merit_to_beat);
  bool try_power_step(const Point& point, double merit_to_beat);
  void try_extrapolating(const Point& point);
  void take_chord_steps(Point& point);
  void measure_move(const Point& from);

  ComplementarityProblem& problem_;
  SolverContext& context_;
  Scaling scaling_;
  Flags fixed_;
  Vector rhs_;
  Vector step_;
  Vector previous_step_;
  // At the last Jacobian, each variable's distance from its base, and its diagonal entry.
  Vector last_distances_;
  Vector last_diagonal_;
  Vector work_;
  Point trial_;
  Point spare_;
  double merit_ = 0;
  double earlier_merit_ = 0;
  double trial_merit_ = 0;
  double damping_ = 0;
  int iteration_ = 0;
  bool uneven_ = false;
  bool is_singular_ = false;  // whether a step near the answer ran along a null direction
  bool is_cycling_ = false;   // whether corrections of the active set lead nowhere
  double length_ = 0;
  double move_ = 0;  // the last step, relative to the unknowns
  double previous_ratio_ = 0;
};

}  // namespace gne
