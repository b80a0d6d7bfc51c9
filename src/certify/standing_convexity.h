// Players whose problems are convex whatever their rivals choose. That is found once for a game,
// after which a proof is the duality gap of the first-order conditions, at almost no cost.
#pragma once

#include "graph/ranges.h"
#include "methods/scaling.h"
#include "problem/recording.h"

namespace gne {

class OwnBends;

class StandingConvexity {
 public:
  struct Evidence {
    const Layout& layout;
    const Point& point;
    const Vector& sizes;  // of the equations
    const Vector& costs;
  };

  // Brings what is known up to the model's parameters. `jacobian` is one of the model's.
  // False if the model has no graph to read it from.
  bool update(const Model& model, const SparseRows& jacobian, const Poll& poll);
  bool covers_everyone() const;
  // Removes from `players` those whose gain is proved to be within the tolerance.
  void drop_proved(const Evidence& evidence, double tolerance, std::vector<int>& players) const;

 private:
  void read_jacobian(const SparseRows& jacobian, int player);
  double read_modulus(OwnBends& bends, int player, const std::vector<int>& shared) const;
  void read_graph(int threads, const Poll& poll);

  std::shared_ptr<const Recording> recording_;
  Box parameters_;  // what is known holds for all of these
  // For each variable, m such that its owner's Hessian is at least diag(m); NaN where that is not
  // known, and -0 where the variable enters linearly.
  Vector moduli_;
};

}  // namespace gne
