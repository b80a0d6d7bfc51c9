// A primal-dual interior method with Mehrotra's corrector. It reaches answers from far away and
// does not mind redundant constraints; an active-set method finishes from where it stops.
#pragma once

#include "methods/active_set_newton.h"

namespace gne {

struct InteriorSettings {
  double first_gap = 0.1;     // the first target of each complementarity product, scaled
  double least_centring = 0;  // the target never falls faster than by this factor
  int max_iterations = 120;
};

class InteriorPoint {
 public:
  // Hears a point near an answer, with its likely bounds applied. True ends the run.
  using Finisher = std::function<bool(Vector& z, const Scaling& scaling)>;

  InteriorPoint(ComplementarityProblem& problem, SolverContext& context)
      : problem_(problem), context_(context) {}

  // `scaling` gives the units at `start`. True if `finish` accepted a point.
  bool run(const Vector& start, const Scaling& scaling, const InteriorSettings& settings,
           const Finisher& finish);

 private:
  using Array = Eigen::ArrayXd;

  // Scaled. A missing bound has distance 1 and dual 0 throughout.
  struct State {
    Point point;
    Array below, above;
    Array lower_dual, upper_dual;
  };
  struct Direction {
    Vector z;
    Array lower_dual, upper_dual;
  };

  Vector pushed_inside(const Vector& start, const Scaling& scaling, double push) const;
  bool initialise(const Vector& start, const Scaling& scaling);
  bool start_with_room(const Vector& start, const Scaling& scaling);
  bool has_outlived_units();
  bool factor();
  double gap(const State& state) const;
  double merit_of(const State& state) const;
  bool solve_direction(const Array& lower_target, const Array& upper_target);
  double longest_step() const;
  void correct_centrality(double target, Array& lower_target, Array& upper_target);
  double take_step(bool cautious);
  bool move(double length);
  Vector with_likely_bounds() const;

  ComplementarityProblem& problem_;
  SolverContext& context_;
  InteriorSettings settings_;
  Scaling scaling_;
  Flags fixed_;
  Array has_lower_, has_upper_, is_free_;
  double pairs_ = 0;
  State state_, trial_;
  Direction direction_;
  Vector diagonal_, rhs_;
  double merit_ = 0;
  double reference_ = 0;
  double regularisation_ = 0;
  bool is_factored_ = false;  // whether the step solver holds the matrix at state_
};

}  // namespace gne
