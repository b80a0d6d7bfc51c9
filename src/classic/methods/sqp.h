// Sequential quadratic programming for min f(y) subject to c(y) <= 0, with Powell's damped BFGS
// and an exact penalty. The curvature learnt on one problem is kept for the next.
#pragma once

#include <vector>

#include "classic/choice.h"
#include "classic/methods/smooth_objective.h"
#include "methods/quadratic_model.h"

namespace gne {

enum class SqpStatus : int {
  kConverged,
  kIterationLimit,
  kStalled,
  kUndefined,
  kInfeasible,
  kUnbounded,
};
constexpr auto names_of(SqpStatus) {
  return std::array{"converged", "limit", "stalled", "undefined", "infeasible", "unbounded"};
}

struct SqpResult {
  Vector y;
  Vector multipliers;
  double value = kNaN;
  SqpStatus status = SqpStatus::kUndefined;
  std::vector<Index> conflicting_rows;  // with kInfeasible
};

// Totals over all problems solved.
struct SqpCounts {
  Count values = 0;
  Count gradients = 0;
  Count iterations = 0;
};

class Sqp {
 public:
  // `least_curvature` > 0 is the first guess of the Hessian, times the identity.
  Sqp(SmoothObjective& objective, Inequalities& constraints, Index size, double least_curvature,
      Count max_iterations, Poll poll);

  const SqpResult& minimize(const Vector& start);
  const SqpResult& result() const { return result_; }
  const SqpCounts& counts() const { return counts_; }

 private:
  SqpStatus descend(const Vector& start);
  bool evaluate_trial();
  bool differentiate();
  bool solve_model(const Vector& constraint_values, Vector& step, Vector& multipliers);
  bool search_line();
  double penalty(const Vector& constraint_values) const;
  void lagrangian_gradient(Vector& out) const;
  void update_hessian();
  void reset_hessian();

  SmoothObjective& objective_;
  Inequalities& constraints_;
  double least_curvature_;
  Count max_iterations_;
  Poll poll_;
  SqpResult result_;
  SqpCounts counts_;

  Vector values_;
  Vector gradient_;
  Matrix jacobian_;
  QuadraticModel model_;
  Vector penalties_;
  Vector step_;
  Vector gradient_change_;
  Vector trial_;
  Vector trial_values_;
  double trial_value_ = kNaN;
  Count hessian_updates_ = 0;
};

}  // namespace gne
