// What is asked of the equilibria: to be near data, or to minimise a function under constraints.
#pragma once

#include "analysis/outer/piecewise_problem.h"
#include "problem/layout.h"

namespace gne {

class Goal {
 public:
  virtual ~Goal() = default;
  // Sets the value and the rows from `at` and `equilibria`.
  virtual void evaluate(Sample& sample) = 0;
  // Sets their slopes and noise. `moves` holds dx/dat for each equilibrium, and `precision` is
  // the relative error of the equilibria.
  virtual void differentiate(Sample& sample, const std::vector<Matrix>& moves, const Vector& unit,
                             double precision) = 0;

  virtual double least_value() const { return -kInfinity; }
  // Whether the search for distant replies can wait for the end. For a design or a leader it
  // cannot: the optimum often lies just where such a reply starts to pay.
  virtual bool allows_haste() const { return false; }
};

// Half the sum of squared errors.
class FitGoal final : public Goal {
 public:
  // One column for each equilibrium; NaN is unobserved.
  explicit FitGoal(Matrix observed) : observed_(std::move(observed)) {}

  void evaluate(Sample& sample) override;
  void differentiate(Sample& sample, const std::vector<Matrix>& moves, const Vector& unit,
                     double precision) override;
  double least_value() const override { return 0; }
  bool allows_haste() const override { return true; }

 private:
  Vector errors(const Sample& sample, Index column) const;

  Matrix observed_;
};

// Differenced along the equilibrium's own path, so the cost does not grow with the variables.
class FunctionGoal final : public Goal {
 public:
  // The value and then the rows, at x and the free parameters; NaN where undefined.
  using Function = std::function<Vector(const Vector& x, const Vector& at)>;

  // It is only called with x in the bounds of `layout`, and `at` in `lower` and `upper`.
  FunctionGoal(Function function, const Layout& layout, Vector lower, Vector upper)
      : function_(std::move(function)),
        layout_(layout),
        lower_(std::move(lower)),
        upper_(std::move(upper)) {}

  void evaluate(Sample& sample) override;
  void differentiate(Sample& sample, const std::vector<Matrix>& moves, const Vector& unit,
                     double precision) override;

 private:
  Vector call(const Vector& x, const Vector& at) const;

  Function function_;
  const Layout& layout_;
  Vector lower_;
  Vector upper_;
};

}  // namespace gne
