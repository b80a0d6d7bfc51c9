// Symbolic reverse differentiation, at a cost set by the nodes visited and not by the graph.
#pragma once

#include <algorithm>
#include <unordered_map>
#include <vector>

#include "graph/chain_rule.h"

namespace gne {

// The derivative of something with respect to `node`.
struct Partial {
  NodeId node;
  bool gated;  // it passed a gate, so it may be zero where what follows is undefined
  Term value;
};
using Partials = std::vector<Partial>;

// Maps a kink or a gate to the share, an unknown in [0, 1], that mixes its two sides' derivatives.
using KinkInputs = std::unordered_map<NodeId, Term>;

class ReverseSweep {
 public:
  explicit ReverseSweep(Graph& graph, const KinkInputs* kinks = nullptr)
      : graph_(graph), kinks_(kinks) {}

  // Adds `factor` times `output` to what is being differentiated.
  void seed(Term output, Term factor = constant(1), bool gated = false) {
    if (output.is_constant() || factor.is_zero()) return;
    const Partial partial{output.node, gated, output.weight * factor};
    if (output.node <= graph_.inputs()) {
      leaves_.push_back(partial);
    } else {
      heap_.push_back((static_cast<std::uint64_t>(output.node) << 32) + pending_.size());
      std::push_heap(heap_.begin(), heap_.end());
      pending_.push_back(partial);
    }
  }

  // Ends the sweep at this node, as if it were an input.
  void keep(const Partial& partial) { leaves_.push_back(partial); }

  // Returns the partials for the inputs and kept nodes, in node order, valid until the next run.
  // Only `wanted` nodes are entered. `intercept(partial)` may deal with a node itself, through
  // `seed` or `keep`, and then returns true.
  template <typename Wanted, typename Intercept>
  const Partials& run(const Wanted& wanted, const Intercept& intercept) {
    while (!heap_.empty()) {
      const Partial partial = pop();
      if (partial.value.is_zero() || !wanted(partial.node) || intercept(partial)) continue;
      const Node node = graph_[partial.node];
      if (node.op == Op::kSum) {
        for (int k = 0; k < node.b; ++k) {
          const Term term = graph_.term(node, k);
          if (wanted(term.node)) seed(term, partial.value, partial.gated);
        }
        continue;
      }
      if (wanted(node.a)) pass_to_operand(partial, node, false);
      if (wanted(node.b)) pass_to_operand(partial, node, true);
    }
    pending_.clear();
    leaves_.erase(std::remove_if(leaves_.begin(), leaves_.end(),
                                 [&](const Partial& leaf) { return !wanted(leaf.node); }),
                  leaves_.end());
    return merge_leaves();
  }

 private:
  struct ByNode {
    bool operator()(const Partial& a, const Partial& b) const { return a.node < b.node; }
  };

  Partial pop();
  void pass_to_operand(const Partial& partial, const Node& node, bool second);
  const Partials& merge_leaves();

  Graph& graph_;
  const KinkInputs* kinks_;
  // A node, and below it a position in pending_. That settles ties, so like sums get like orders.
  std::vector<std::uint64_t> heap_;
  Partials pending_;
  Partials leaves_;
  Partials result_;
  Terms terms_;
};

}  // namespace gne
