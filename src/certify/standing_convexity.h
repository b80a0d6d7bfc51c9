// Players whose problems are convex whatever their rivals choose. That is found once for a game,
// after which a proof is the duality gap of the first-order conditions, at almost no cost.
#pragma once

#include "certify/regret.h"
#include "graph/ranges.h"
#include "methods/scaling.h"
#include "problem/recording.h"

namespace gne {

class OwnCurvature;

class StandingConvexity {
 public:
  // Brings what is known up to the model's parameters. `jacobian` is one of the model's.
  // False if the model has no graph to read it from.
  bool update(const Model& model, const SparseRows& jacobian, const Poll& poll);
  bool covers_everyone() const;
  // For each variable, m such that its owner's Hessian is at least diag(m), with any states
  // written in. It is NaN where that is not known, and 0 for a linear variable.
  const Vector& moduli() const { return moduli_; }
  // Whether the slope in a variable is the same for all of its owner's choices.
  bool is_linear(int variable) const { return is_linear_[variable] != 0; }
  // The most that any of its owner's states moves when the variable moves by 1.
  double pull_on_states(int variable) const { return pulls_.size() > 0 ? pulls_[variable] : 0; }

 private:
  void read_jacobian(const SparseRows& jacobian, int player);
  void read_reduced_jacobian(const SparseRows& jacobian, int player);
  void read_hessian(const Matrix& hessian, int player);
  void read_player(OwnCurvature& curvature, int player, const std::vector<int>& shared);
  void read_graph(const Poll& poll);

  std::shared_ptr<const Recording> recording_;
  Box parameters_;  // what is known holds for all of these
  Vector moduli_;
  Vector pulls_;  // empty in a game with no states
  std::vector<std::uint8_t> is_linear_;
};

// Bounds the gains of such players at one point, by the duality gap of its multipliers.
class ConvexGains {
 public:
  // `sizes` are those of FirstOrderTest at the point. All arguments must outlive this.
  ConvexGains(const StandingConvexity& convexity, const Layout& layout, const Point& point,
              const Vector& sizes, const Vector& costs, double tolerance);

  // It names no reply, and has no upper bound for a player who is not known to be convex.
  Regret of(int player) const;

 private:
  double price_of_slack(Range rows) const;
  double error_of_costates(int player) const;

  const StandingConvexity& convexity_;
  const Layout& layout_;
  const Point& point_;
  const Vector& sizes_;
  const Vector& costs_;
  double tolerance_;
  double shared_slack_;
};

}  // namespace gne
