// The one pass over a graph that finds the ranges of derivatives over a box.
//
// The pass encloses each node's value, and the derivatives of its operation in its operands. The
// chain rule is left to a class of derivatives, which holds one number of its own type for each
// node: a gradient with a Hessian in jets.h, a curvature in minimise/curvature.h.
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

// What a class of derivatives must have. This one finds none.
struct NoDerivatives {
  // Called for each sum, and for each other operation, after their operands.
  void add_terms(NodeId /*sum*/) {}
  void apply(NodeId /*id*/, const ChainStep& /*step*/) {}
  // Whether the points at which a first operand that is not affine lies in the domain of the
  // node's operation are known to form a convex set.
  bool has_convex_domain(const Node& /*node*/) { return false; }
};

class RangePass {
 public:
  // Covers the nodes that `graph` has now, or those that `roots` need. It must outlive this.
  explicit RangePass(const Graph& graph);
  RangePass(const Graph& graph, const Terms& roots);

  // `box` points to the range of each input.
  template <typename Derivatives>
  void run(const Interval* box, Derivatives& derivatives, const std::vector<Side>& sides = {}) {
    begin(box);
    for (const Operated& operated : operations_) {
      if (graph_[operated.id].op == Op::kSum) {
        enclose_sum(operated.id);
        derivatives.add_terms(operated.id);
      } else {
        const bool is_cut_convexly = derivatives.has_convex_domain(graph_[operated.id]);
        derivatives.apply(operated.id, enclose_operation(operated, is_cut_convexly, sides));
      }
    }
  }

  // It covers the points where the term is defined, and is empty if there are none.
  Interval value(Term term) const { return range_of(term, values_); }
  const NodeRanges& values() const { return values_; }
  // These two are of the term as a function of real numbers, and in floating point.
  Regularity regularity(Term term) const { return nodes_[term.node].regularity; }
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
  struct NodeFacts {
    bool is_affine = true;
    bool may_overflow = false;
    Regularity regularity = Regularity::kContinuous;
  };

  RangePass(const Graph& graph, const std::vector<bool>& live);
  void begin(const Interval* box);
  void enclose_sum(NodeId id);
  Interval condition_of(const Node& gate, const std::vector<Side>& sides);
  ChainStep enclose_operation(Operated operated, bool is_cut_convexly,
                              const std::vector<Side>& sides);

  const Graph& graph_;
  std::vector<WeightedFunction> weighted_;
  std::vector<Operated> operations_;
  NodeRanges values_;
  std::vector<NodeFacts> nodes_;
  std::vector<NodeId> undecided_;
  double work_ = 0;
};

}  // namespace gne
