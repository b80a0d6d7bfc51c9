// What is asked of the equilibria: to be near data, or to minimise a function under constraints.
#pragma once

#include "analysis/outer/piecewise_problem.h"
#include "analysis/outer/total_derivative.h"
#include "minimise/minimisation.h"

namespace gne {

// The game is solved once for each case.
struct Cases {
  std::vector<int> given;  // positions among the numbers of the parameters
  Matrix values;           // of those, one column per case
  // Their `start` holds the variables, or all unknowns. A `tolerance` of 0 is the solver's default.
  std::vector<Equilibrium> starts;

  Index size() const { return static_cast<Index>(starts.size()); }
  // All the parameters of one case, with the free ones `at` these values.
  Vector parameters(const EquilibriumMap& map, const Vector& at, Index which) const;
};

using Derivatives = std::vector<std::shared_ptr<TotalDerivative>>;

// A function of the quantities of each case. In the derivatives, `precision` is the relative error
// of the equilibria.
class Goal {
 public:
  virtual ~Goal() = default;
  // Sets the value and the rows from the equilibria.
  virtual void evaluate(Sample& sample) const = 0;
  // The same as the cost and further rows of `problem`, in whose graph the `quantities` are.
  virtual void express(const std::vector<Terms>& quantities, Minimisation& problem) const = 0;
  // Adds one case to the derivatives and the noise, starting afresh with case 0. `jacobian` is that
  // of its quantities, and `sizes` are those of their terms.
  virtual void add_case(Sample& sample, Index which, const Vector& sizes, const Matrix& jacobian,
                        double precision) const = 0;
  // Sets them for all cases with no Jacobian. False if an adjoint does not exist.
  virtual bool differentiate_by_adjoints(Sample& sample, const Derivatives& derivatives,
                                         double precision) const = 0;

  virtual bool prefers_adjoints(const Sample& sample) const = 0;
  virtual bool uses(Index /*quantity*/, Index /*which*/) const { return true; }
  virtual Index inequalities() const { return 0; }
  virtual bool is_least_squares() const { return false; }
};

// Half the weighted sum of squared errors.
class FitGoal final : public Goal {
 public:
  // Both have a column for each case. What is unobserved has a weight of 0.
  FitGoal(Matrix observed, const Matrix& weights)
      : observed_(std::move(observed)), roots_(weights.cwiseSqrt()) {}

  void evaluate(Sample& sample) const override;
  void express(const std::vector<Terms>& quantities, Minimisation& problem) const override;
  void add_case(Sample& sample, Index which, const Vector& sizes, const Matrix& jacobian,
                double precision) const override;
  bool differentiate_by_adjoints(Sample& sample, const Derivatives& derivatives,
                                 double precision) const override;
  bool prefers_adjoints(const Sample& sample) const override;
  bool uses(Index quantity, Index which) const override { return roots_(quantity, which) > 0; }
  bool is_least_squares() const override { return true; }

  // The norm of the weighted fitted values.
  double size_of_fit(const Sample& sample) const;

 private:
  Vector weighted(ConstVectorRef values, Index which) const;
  Vector errors(const Sample& sample, Index which) const;
  double noise(const Sample& sample, Index which, const Vector& sizes, double precision) const;

  Matrix observed_;
  Matrix roots_;  // of the weights
};

// The quantities of the one case are the value, then `inequalities`, then equalities.
class ObjectiveGoal final : public Goal {
 public:
  explicit ObjectiveGoal(Index inequalities = 0) : inequalities_(inequalities) {}

  void evaluate(Sample& sample) const override;
  void express(const std::vector<Terms>& quantities, Minimisation& problem) const override;
  void add_case(Sample& sample, Index which, const Vector& sizes, const Matrix& jacobian,
                double precision) const override;
  bool differentiate_by_adjoints(Sample& sample, const Derivatives& derivatives,
                                 double precision) const override;
  bool prefers_adjoints(const Sample& sample) const override;
  Index inequalities() const override { return inequalities_; }

 private:
  Index inequalities_;
};

}  // namespace gne
