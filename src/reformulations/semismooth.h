// The KKT conditions as a semismooth system: Phi(z) = (L, phi(-c, u)) for z = (x, u).
#pragma once

#include "game/game.h"
#include "reformulations/complementarity.h"
#include "solvers/equations.h"

namespace gne {

class SemismoothEquations final : public Equations {
 public:
  SemismoothEquations(Game& game, Complementarity& phi);
  void residual(const Vector& z, Vector& out) override;
  void jacobian(const Vector& z, Matrix& out) override;

 private:
  void update_slack(const Vector& z);

  Game& game_;
  Complementarity& phi_;
  Index variables_;
  Index constraints_;
  Vector slack_;        // -c
  Vector slack_point_;  // where it was taken: a Jacobian mostly follows a residual there
  Vector slope_a_;
  Vector slope_b_;
  Matrix constraint_jacobian_;
};

}  // namespace gne
