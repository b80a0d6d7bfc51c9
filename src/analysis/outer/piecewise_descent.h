// Quasi-Newton steps under linearised constraints. The line search brackets the weak Wolfe
// conditions, with which BFGS also converges to a minimum at a kink (Lewis and Overton 2013).
#pragma once

#include <cstdint>

#include "analysis/outer/piecewise_problem.h"
#include "methods/quadratic_model.h"

namespace gne {

enum class DescentEnd : std::uint8_t {
  kStationary,  // the step is negligible
  kNoProgress,  // as at a kink
  kBlocked,     // the way down leads where the problem is undefined
  kUnfinished,  // the units are out of date, or the iterations used up
};

// A differentiated sample, with the multipliers of the last step.
struct Iterate {
  Sample sample;
  Vector multipliers;        // of the rows
  Vector bound_multipliers;  // positive at a lower bound, negative at an upper one
};

class PiecewiseDescent {
 public:
  // It moves `iterate`. With `keeps_piece` it stays on the piece where it starts, and so can follow
  // the edge of the problem's domain. All arguments must outlive it.
  PiecewiseDescent(PiecewiseProblem& problem, Iterate& iterate, const Vector& unit,
                   bool keeps_piece, const Poll& poll);

  // `on_step` hears the relative length of each step, and may throw.
  DescentEnd run(const std::function<void(double)>& on_step);

 private:
  enum class Search : std::uint8_t { kMoved, kStayed, kBlocked };
  // In the scaled coordinates at / unit.
  struct Step {
    Vector move;
    Vector multipliers;
    Vector boundary_multipliers;
    Vector bound_multipliers;
  };

  void reset_hessian();
  bool solve_model(const Vector& rows, double margin, Step& step);
  bool find_step();
  double merit(const Sample& sample) const;
  Vector lagrangian_gradient(const Sample& sample) const;
  double longest_length() const;
  bool sample_at(const Step& step, double length, Sample& trial);
  bool sample_along(double length, double merit_to_beat, Sample& trial);
  Search search_line(Sample& reached);
  void update_hessian(const Sample& reached, bool moved);

  PiecewiseProblem& problem_;
  Iterate& iterate_;
  Sample& here_;
  const Vector& unit_;
  bool keeps_piece_;
  const Poll& poll_;
  double margin_;
  double damping_;  // it falls while whole steps succeed
  QuadraticModel model_;
  bool is_first_guess_ = true;
  Vector penalties_;
  Step step_;
};

}  // namespace gne
