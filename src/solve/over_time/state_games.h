// With its values held, a game over time falls apart into one small game for each state. This moves
// all of those to their first-order conditions at once, so that they share each evaluation of the
// model, while each chooses its own steps.
#pragma once

#include "linalg/dense_lu.h"
#include "methods/scaling.h"
#include "problem/model.h"

namespace gne {

class StateGames {
 public:
  // `start` gives the variables their first units.
  StateGames(Model& model, const Vector& start, const Poll& poll);

  // Takes up to `steps` steps from `point`, which must hold its residual, and does on return. Each
  // is an implicit step along the players' gradients, which becomes Newton's as its damping fades.
  // So a state ends at a stable point near where it was, and not on a flat tail or at a maximum.
  void solve(Point& point, int steps);

 private:
  struct State {
    std::vector<int> unknowns;  // the variables first, in the same order in every state
    Matrix jacobian;
    Vector step;
    Vector added;  // what the damping added to the diagonal
    double damping = 1;
    double first_length = 0;  // of a step in this solve, in units
    bool is_open = true;
  };
  enum class Side : std::uint8_t { kFree, kLower, kUpper };

  void measure_units(const Vector& z);
  double unit(const State& state, Index k, const Vector& z) const;
  bool take_difference(const Point& point, Index k, double side);
  void differentiate(const Point& point);
  bool propose_step(State& state, const Point& point);
  bool solve_linearised(State& state, const Point& point);
  bool correct_sides(const State& state, const Point& point, bool only_first);
  double model_error(const State& state, const Point& point) const;
  void take_step(int index, Point& point) const;

  Model& model_;
  const Poll& poll_;
  std::vector<State> states_;
  Index variables_;  // in each state
  Vector least_units_;
  Vector typical_;  // for each place in a state, the largest unknown there
  bool has_jacobians_ = false;
  Point trial_;
  Vector units_;
  Vector sizes_;
  std::vector<Side> sides_;
  DenseLu factors_;
};

}  // namespace gne
