// Minimises one player's cost under its constraints. Every step lowers an augmented Lagrangian
// that is computed from values, so unlike a solver of equations it is not drawn to saddles.
#pragma once

#include "methods/scaling.h"
#include "problem/model.h"

namespace gne {

struct ConstrainedMinimum {
  Vector at;
  double cost = kInfinity;  // with a charge for the last traces of infeasibility
  bool feasible = false;
  bool unbounded = false;
  Vector multipliers = {};  // empty if the descent could not begin
};

class AugmentedLagrangian {
 public:
  // `problem` has one player. Its rows must meet `targets`, in place of 0.
  AugmentedLagrangian(Functions& problem, Vector targets, const Poll& poll);

  ConstrainedMinimum minimise(const Vector& start);
  // Sharpens a feasible minimum and its multipliers by Newton's method. The targets must be 0.
  void polish(ConstrainedMinimum& minimum);

 private:
  bool choose_scaling();
  ConstrainedMinimum descend(const Vector& start);
  double augmented(const Vector& y);
  double scaled_violation() const;
  bool linearise();
  bool minimise_augmented();
  bool newton_step(double damping);
  bool search_along(const Vector& direction, double slope);
  Vector negative_curvature(double penalty);
  bool leave_saddle();

  Functions& problem_;
  std::unique_ptr<Model> model_;
  Vector targets_;
  const Poll& poll_;
  Index variables_;
  StepSolver steps_;
  Scaling scaling_;
  double cost_size_ = 1;
  double penalty_ = 0;
  Vector multipliers_;      // scaled multipliers
  Vector new_multipliers_;  // their update at the last point given to augmented()
  Vector rows_;             // scaled, at that point
  double cost_ = 0;
  Vector y_;
  double value_ = 0;
  Point point_;
  const SparseRows* jacobian_ = nullptr;
  Vector gradient_;
  double gradient_norm_ = 0;
  Flags fixed_;
  bool finished_ = false;
};

}  // namespace gne
