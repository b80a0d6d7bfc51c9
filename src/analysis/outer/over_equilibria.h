// A goal as a function of some parameters, through the equilibria that they bring about.
#pragma once

#include "analysis/outer/goals.h"
#include "analysis/outer/search_limits.h"
#include "core/budget.h"

namespace gne {

// The first case whose game was not solved, or -1; and why.
struct CaseFailure {
  Index which = -1;
  Status status = Status::kUndefined;
};

class OverEquilibria final : public PiecewiseProblem {
 public:
  // All arguments must outlive it. It charges its solves to `budget`, but does not stop for that.
  OverEquilibria(EquilibriumMap& map, const Cases& cases, const Goal& goal,
                 const SearchLimits& limits, Budget& budget);

  // These throw LimitReached when the time is up.
  bool evaluate(Sample& sample, const Sample* near) override;
  bool differentiate(Sample& sample, const Vector& unit, bool with_boundaries) override;
  // Solves each case from its entry of `starts`. One that `is_patient` runs as a plain solve would.
  bool evaluate_from(Sample& sample, const std::vector<Equilibrium>& starts, double effort,
                     bool is_patient = false);
  // Whether equilibria nearby would give the goal the same value.
  bool is_unique(const Sample& sample);
  // Gives the model the parameters of one case.
  void select(const Vector& at, Index which);
  // The operations of one solve from a near start, roughly.
  double solve_work() const;
  // From now on a solve that Newton's method does not finish is seldom given the other methods.
  void lose_patience() { patience_ = 0; }
  double work_done() const { return work_done_; }

  double effort_of_steps = 0;  // that of the solves in evaluate()
  bool is_strict = false;      // solves with some effort also look for replies that barely gain
  CaseFailure last_failure;

 private:
  void charge(double work);
  const Solution& solve(const Vector& start, const SolveOptions& options, bool local);
  Vector strictly_better_replies(const Vector& z, double effort);
  template <typename Solve>
  bool evaluate_by(Sample& sample, double effort, const Solve& solve_case);
  void check_limits() const;
  double precision() const;
  const Solution& solve_near(const Sample& near, const Vector& at, Index which,
                             const SolveOptions& options, Vector& start);
  std::shared_ptr<TotalDerivative> linearise(Sample& sample, Index which);
  bool differentiate_by_adjoints(Sample& sample);
  void differentiate_forward(Sample& sample, bool with_boundaries);
  void differentiate_by_solving(Sample& sample);

  EquilibriumMap& map_;
  const Cases& cases_;
  const Goal& goal_;
  const SearchLimits& limits_;
  Budget& budget_;
  int patience_;  // failures of all the solver's methods that may still be waited for
  int skipped_ = 0;
  double work_done_ = 0;
};

// The Jacobian of the quantities, a forward solve for each column, at the model's present
// parameters. `moves` gets that of the unknowns. NaN where a column does not exist.
Matrix quantity_jacobian(EquilibriumMap& map, TotalDerivative& derivative, const Vector& z,
                         const Vector& unit, Matrix& moves);

}  // namespace gne
