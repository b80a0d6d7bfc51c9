// The curvature of a game's functions in one player's variables, over all choices of all players.
// It follows from the ranges of each operation's derivatives, by the chain rule.
#pragma once

#include "graph/cone.h"
#include "graph/ranges.h"
#include "problem/range.h"

namespace gne {

class OwnCurvature {
 public:
  // `graph` and `ranges`, those of its nodes, must outlive this.
  OwnCurvature(const Graph& graph, const NodeRanges& ranges, Cone cone)
      : graph_(graph), cone_(std::move(cone)), ranges_(ranges) {}

  // Derivatives are then taken along every line on which the variable x moves by 1, and each other
  // one of the player's `variables` by at most 1. Any line is such a one for some x.
  void begin(int player, Range variables, int x);
  // The range of the second derivative, which is the whole line if there may be a jump or a pole.
  Interval second(Term term);

 private:
  struct Jet {
    Bend bend;
    // The second derivative of x times the node. A revenue x * price(x + rivals) is concave for
    // reasons that the ranges of price' and price'' alone lose.
    Interval times_own;
  };

  Jet jet(NodeId id) const;
  Jet of_sum(NodeId id);
  Jet of_operation(NodeId id) const;
  Interval own_times_power(NodeId base, double exponent, Interval first) const;

  const Graph& graph_;
  Cone cone_;
  const NodeRanges& ranges_;
  Range variables_{};
  NodeId own_ = kOne;  // x
  std::vector<Jet> jets_;
  bool is_broken_ = false;
};

}  // namespace gne
