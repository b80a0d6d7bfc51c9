// The KKT conditions as a semismooth system: Phi(z) = (L, phi(-c, u)) for z = (x, u).
#pragma once

#include "classic/game.h"
#include "classic/methods/equations.h"
#include "classic/reformulations/complementarity.h"

namespace gne {

class SemismoothEquations final : public Equations {
 public:
  // Where min(a, b) has a = b > 0, the tangent of slopes (1/2, 1/2) sends both to 0, a degenerate
  // point. `cut_ties` takes the secant through the two nearest roots, (0, b) and (a, 0), instead.
  // That makes a better Newton step, but it is not a generalised Jacobian.
  SemismoothEquations(Game& game, Complementarity& phi, bool cut_ties = true);
  void residual(const Vector& z, Vector& out) override;
  bool residual_within(const Vector& z, double limit, Vector& out) override;
  void jacobian(const Vector& z, Matrix& out) override;

 private:
  void update_slack(const Vector& z);
  // Fills one of the two parts of Phi, and returns its squared norm.
  double fill_part(bool complementarity, const Vector& z, Vector& out);

  Game& game_;
  Complementarity& phi_;
  bool cut_ties_;
  bool complementarity_leads_ = false;  // it was the larger part last time
  Index variables_;
  Index constraints_;
  Vector slack_;  // -c
  Vector in_a_;   // the derivatives of phi
  Vector in_b_;
  Matrix constraint_jacobian_;
};

}  // namespace gne
