// The derivatives of nodes in the one variable x of a player, over all choices of all players.
#pragma once

#include "graph/cone.h"
#include "graph/ranges.h"

namespace gne {

class OwnBends {
 public:
  // `graph` and `ranges`, those of its nodes, must outlive this.
  OwnBends(const Graph& graph, const NodeRanges& ranges, Cone cone)
      : graph_(graph), cone_(std::move(cone)), ranges_(ranges) {}

  void begin(int player, int variable);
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
  NodeId own_ = kOne;
  std::vector<Jet> jets_;
  bool is_broken_ = false;
};

}  // namespace gne
