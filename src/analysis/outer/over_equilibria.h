// A goal as a function of some parameters, through the equilibria that they bring about.
#pragma once

#include <chrono>

#include "analysis/outer/goals.h"
#include "analysis/outer/sensitivity.h"

namespace gne {

// The game is solved once for each case. Positions count among the numbers of its parameters.
struct Cases {
  std::vector<int> free;
  std::vector<int> given;
  Matrix values;  // of the given parameters, one column per case
  Matrix starts;  // of the variables, likewise
};

class OverEquilibria final : public PiecewiseProblem {
 public:
  // The references must outlive this object. It throws LimitReached after `time_limit` seconds.
  OverEquilibria(Model& model, EquilibriumSolver& solver, Cases cases, Goal& goal,
                 double time_limit, const Poll& poll);

  bool evaluate(Sample& sample, const Sample* near) override;
  bool differentiate(Sample& sample, const Vector& unit, bool with_walls) override;

  // Whether the sample's equilibria pass every check. The next point counts as the first again.
  bool confirm(const Sample& sample);

  // Whether every equilibrium of the sample is locally unique.
  bool is_isolated(const Sample& sample);
  // The first case that could not be solved at the first point, or -1; and why.
  Index failed_case() const { return failed_case_; }
  Status failure() const { return failure_; }

 private:
  void select(const Vector& at, Index which);
  double seconds_left() const;
  const Solution& solve_from(const Vector& z, const SolveOptions& options);
  Matrix pushes(Linearisation& linear, const Vector& at, const Vector& unit);
  Vector slope_by_solving(const Vector& z, const Linearisation& linear, Index k, double unit);

  Model& model_;
  EquilibriumSolver& solver_;
  Cases cases_;
  Goal& goal_;
  double time_limit_;
  const Poll& poll_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  Vector parameters_;
  int patience_;  // failures of the whole chain that may still be waited for
  int skipped_ = 0;
  bool is_first_point_ = true;
  bool hasty_;  // as in SolveOptions, after the first point and until confirm()
  Index failed_case_ = -1;
  Status failure_ = Status::kUndefined;
};

}  // namespace gne
