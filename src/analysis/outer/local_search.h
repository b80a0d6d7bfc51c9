// Finds the local minimum of a PiecewiseProblem that lies below a given sample.
#pragma once

#include "analysis/outer/piecewise_descent.h"
#include "linalg/step_solver.h"
#include "methods/deadline.h"
#include "solve/solution.h"

namespace gne {

struct LocalMinimum {
  Status status = Status::kUndefined;
  Iterate iterate;  // its `equilibria` are empty if there is no point yet
  Vector unit;
  Flags flat;              // per coordinate: the value stays the same to one side
  bool is_smooth = false;  // it is stationary inside one piece

  const Sample& sample() const { return iterate.sample; }
  bool is_empty() const { return iterate.sample.equilibria.empty(); }
};

class LocalSearch {
 public:
  // `on_step` hears of each new point, and may throw. `problem` and `poll` must outlive this.
  LocalSearch(PiecewiseProblem& problem, int max_steps, std::function<void(const Sample&)> on_step,
              const Poll& poll)
      : problem_(problem), max_steps_(max_steps), on_step_(std::move(on_step)), poll_(poll) {}

  // Differentiates a sample that has been evaluated. The status is kStalled if that fails.
  LocalMinimum begin_at(Sample sample, Vector unit = {});
  // Moves `point` down and sets its status. If LimitReached is thrown, it is the last one reached.
  void settle(LocalMinimum& point);

  // These take the noise of the rows from a sample that begin_at() has seen.
  bool is_feasible(const Sample& sample) const { return infeasibility(sample, sample) <= 1e3; }
  // Whether `sample` is nearer to feasible than `near`, or lower by `margin` times the noise.
  bool is_better(const Sample& sample, const Iterate& near, double margin) const;
  Vector guess_unit(const Vector& at) const;

  std::vector<double> steps;  // the relative lengths of all that were taken

 private:
  Sample& here() { return now_->iterate.sample; }
  double infeasibility(const Sample& sample, const Sample& near) const;
  void renew_units();
  DescentEnd descend(bool keeps_piece);
  Status descend_to_rest();
  std::vector<Index> doubtful_coordinates();
  bool move_to_neighbour(double margin);
  void land_on_bounds();

  PiecewiseProblem& problem_;
  int max_steps_;
  std::function<void(const Sample&)> on_step_;
  const Poll& poll_;
  LocalMinimum* now_ = nullptr;  // set while it settles
  Vector first_unit_;
  Vector least_unit_;
};

}  // namespace gne
