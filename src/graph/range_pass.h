// The one pass over a graph that finds the ranges of derivatives over a box.
//
// The pass encloses each node's value, and the derivatives of its operation in its operands. The
// chain rule is left to a class of derivatives, which holds one number of its own type for each
// node: a gradient with a Hessian in jets.h, a curvature in minimise/curvature.h, one in a single
// player's variables in certify/own_curvature.h.
#pragma once

#include "graph/ranges.h"
#include "graph/weighted_functions.h"

namespace gne {

// The gates on this condition take it to be positive, or not, all over the box.
struct Side {
  NodeId condition;
  bool is_positive;
};

// A node as a function of the nodes a and b. They are its operands, unless it is a weighted
// function, in which case `a` is the argument and `b` is kOne.
struct ChainStep {
  NodeId a;
  NodeId b;
  Enclosure enclosure;
  const WeightedFunction* weighted = nullptr;
};

// What a class of derivatives must have, and may inherit. This one finds none.
struct NoDerivatives {
  // Called for each sum, and for each other operation, after their operands.
  void add_terms(NodeId /*sum*/) {}
  void apply(NodeId /*id*/, const ChainStep& /*step*/) {}
  // Whether the points at which a first operand that is not affine lies in the domain of the
  // node's operation are known to form a convex set.
  static bool has_convex_domain(const Node& /*node*/) { return false; }
  // Whether the rest of a run is of no use.
  static bool has_given_up() { return false; }
};

class RangePass {
 public:
  // The pass serves the nodes that `graph` has now, which must outlive it. A run covers those that
  // `roots` need.
  explicit RangePass(const Graph& graph, const Terms& roots = {});

  // `box` points to the range of each input.
  template <typename Derivatives>
  void run(const Interval* box, Derivatives& derivatives, const std::vector<Side>& sides = {}) {
    std::copy_n(box, graph_.inputs(), &values_[1]);
    undecided_.clear();
    for (const auto [id, weighted] : operations_) {
      if (derivatives.has_given_up()) return;
      if (is_gate(graph_[id].op)) note_if_undecided(graph_[id].a, sides);
      visit(id, derivatives, weighted < 0 ? nullptr : &weighted_[weighted], sides);
    }
  }

  // In a large graph, a caller may instead set the inputs and visit only some nodes, each after its
  // operands have been visited or required.
  void set_input(int position, Interval range) { values_[position + 1] = range; }
  template <typename Derivatives>
  void visit(NodeId id, Derivatives& derivatives, const WeightedFunction* weighted = nullptr,
             const std::vector<Side>& sides = {}) {
    if (graph_[id].op == Op::kSum) {
      enclose_sum(id);
      derivatives.add_terms(id);
    } else {
      const bool is_cut_convexly = derivatives.has_convex_domain(graph_[id]);
      derivatives.apply(id, enclose_operation(id, weighted, is_cut_convexly, sides));
    }
  }
  // Encloses the node's value, and those beneath it, unless that has been done before.
  void require(NodeId id) {
    if (!nodes_[id].is_enclosed) enclose_beneath(id);
  }

  // It covers the points where the term is defined, and is empty if there are none.
  Interval value(Term term) const {
    return values_[term.node].is_empty() ? kEmpty : scaled_term(term, values_[term.node]);
  }
  Interval value(NodeId id) const { return values_[id]; }
  // These two are of the term as a function of real numbers, and in floating point.
  Regularity regularity(Term term) const { return nodes_[term.node].regularity(); }
  bool may_overflow(Term term) const { return nodes_[term.node].may_overflow; }
  bool is_affine(NodeId id) const { return nodes_[id].is_affine; }
  // The conditions of gates that may switch inside the box.
  const std::vector<NodeId>& undecided() const { return undecided_; }
  // The work of a run, without that of the derivatives.
  double work() const { return work_; }

 private:
  struct Operated {
    NodeId id;
    int weighted;  // its place in `weighted_`, or -1
  };
  // They take one byte, since a large game has them for millions of nodes.
  struct NodeFacts {
    bool is_enclosed : 1;
    bool is_affine : 1;
    bool may_overflow : 1;
    std::uint8_t regularity_bits : 2;  // GCC mishandles a bit-field of an enumeration

    Regularity regularity() const { return static_cast<Regularity>(regularity_bits); }
  };

  void note_if_undecided(NodeId condition, const std::vector<Side>& sides);
  void enclose_beneath(NodeId root);
  void enclose_sum(NodeId id);
  ChainStep enclose_operation(NodeId id, const WeightedFunction* weighted, bool is_cut_convexly,
                              const std::vector<Side>& sides);

  const Graph& graph_;
  std::vector<WeightedFunction> weighted_;
  std::vector<Operated> operations_;
  GrowingArray<Interval>
      values_;  // unset until they are enclosed, so that the rest takes no memory
  std::vector<NodeFacts> nodes_;
  std::vector<NodeId> undecided_;
  std::vector<NodeId> pending_;
  double work_ = 0;
};

}  // namespace gne
