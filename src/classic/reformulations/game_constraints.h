// All the constraints of a game, as conditions on the whole of x.
#pragma once

#include "classic/game.h"
#include "classic/methods/objective.h"

namespace gne {

class GameConstraints final : public Inequalities {
 public:
  explicit GameConstraints(Game& game) : game_(game) {}
  Index count() const override { return game_.layout().constraints(); }
  void values(const Vector& x, Vector& out) override { game_.constraints(x, out); }
  void jacobian(const Vector& x, Matrix& out) override { game_.constraint_jacobian(x, out); }

 private:
  Game& game_;
};

}  // namespace gne
