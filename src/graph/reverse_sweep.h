// Symbolic reverse differentiation, at a cost set by the nodes visited and not by the graph.
#pragma once

#include <algorithm>
#include <unordered_map>
#include <utility>
#include <vector>

#include "graph/chain_rule.h"
#include "graph/node_queue.h"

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
  // Differentiates the nodes that `graph` has now.
  explicit ReverseSweep(Graph& graph, const KinkInputs* kinks = nullptr)
      : graph_(graph),
        kinks_(kinks),
        queue_(graph.size()),
        last_pending_(large_vector(graph.size(), kNone)) {}

  // Adds `factor` times `output` to what is being differentiated.
  void seed(Term output, Term factor = constant(1), bool gated = false) {
    if (output.is_constant() || factor.is_zero()) return;
    const Partial partial{output.node, gated, output.weight * factor};
    if (output.node <= graph_.inputs()) {
      leaves_.push_back(partial);
    } else {
      const int earlier =
          std::exchange(last_pending_[output.node], static_cast<int>(pending_.size()));
      if (earlier == kNone) queue_.insert(output.node);
      pending_.push_back({partial, earlier});
    }
  }

  // Ends the sweep at this node, as if it were an input.
  void keep(const Partial& partial) { leaves_.push_back(partial); }

  // Returns the partials for the inputs and kept nodes, in node order, valid until the next run.
  // Only `wanted` nodes are entered. `intercept(partial)` may deal with a node itself, through
  // `seed` or `keep`, and then returns true.
  template <typename Wanted, typename Intercept>
  const Partials& run(const Wanted& wanted, const Intercept& intercept) {
    while (!queue_.is_empty()) {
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
  static constexpr int kNone = -1;

  struct Pending {
    Partial partial;
    int earlier;  // the one before it for the same node
  };
  struct ByNode {
    bool operator()(const Partial& a, const Partial& b) const { return a.node < b.node; }
  };

  Partial pop();
  void pass_to_operand(const Partial& partial, const Node& node, bool second);
  const Partials& merge_leaves();

  Graph& graph_;
  const KinkInputs* kinks_;
  NodeQueue queue_;
  std::vector<int> last_pending_;  // by node
  std::vector<Pending> pending_;
  Partials leaves_;
  Partials result_;
  Terms terms_;
};

}  // namespace gne
