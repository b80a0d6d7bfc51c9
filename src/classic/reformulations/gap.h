// Regularised gap functions. For a game whose constraints are all shared,
//   V(x) = max of psi(x, y) over c(y) <= 0
// is zero at the variational equilibria, which are the fixed points of the maximiser y(x).
#pragma once

#include "classic/choice.h"
#include "classic/game.h"
#include "classic/methods/fixed_point.h"
#include "classic/methods/sqp.h"

namespace gne {

// psi(x, y) + alpha |x - y|^2 / 2 is the sum of what each player gains by moving alone from x to
// y, or its linearisation F(x)'(x - y).
enum class GapKind : int { kNikaidoIsoda, kVariational };
constexpr auto names_of(GapKind) { return std::array{"NIR", "VIR"}; }

// -psi(x, .) up to a constant, for the x last given to anchor().
class GapIntegrand final : public SmoothObjective {
 public:
  GapIntegrand(Game& game, GapKind kind, double alpha) : game_(game), kind_(kind), alpha_(alpha) {}

  void anchor(const Vector& x);
  double value(const Vector& y) override;
  void gradient(const Vector& y, Vector& out) override;
  // psi(x, y) = offset() - value(y)
  double offset();
  // The gradient of psi in x.
  void anchor_gradient(const Vector& y, Vector& out);

 private:
  template <typename Visit>
  void for_each_deviation(const Vector& y, Visit visit);

  Game& game_;
  GapKind kind_;
  double alpha_;
  Vector x_;
  Vector deviation_;
  Vector own_gradient_;
};

struct GapOptions {
  GapKind kind = GapKind::kNikaidoIsoda;
  double alpha = 0.1;
  Count max_inner_iterations = 0;  // 0 chooses by the size of the game
  Vector first_guess;              // of y; empty is x
  // Accept a y at which the search stalls. Right for differenced gradients, which stall at a
  // kink; with supplied ones a stall more often means that they are wrong.
  bool trust_stalls = false;
};

// V and y. Each inner problem starts from the answer to the one before.
class Gap final : public FixedPointMap, public SmoothObjective {
 public:
  Gap(Game& game, const GapOptions& options, const Poll& poll);

  MappedPoint evaluate(const Vector& x) override;
  double value(const Vector& x) override { return evaluate(x).gap; }
  void gradient(const Vector& x, Vector& out) override;

  const SqpResult& last_inner() const { return sqp_.result(); }
  const SqpCounts& inner_counts() const { return sqp_.counts(); }

 private:
  bool has_reply() const { return last_inner().status <= SqpStatus::kStalled; }
  bool is_feasible(const Vector& x);

  GapOptions options_;
  GapIntegrand integrand_;
  Game& game_;
  Sqp sqp_;
  Vector guess_;
};

}  // namespace gne
