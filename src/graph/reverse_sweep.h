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
  explicit ReverseSweep(Graph& graph, const KinkInputs* kinks = nullptr);

  // Adds `factor` times `output` to what is being differentiated.
  void seed(Term output, Term factor = constant(1), bool gated = false) {
    if (output.is_constant() || factor.is_zero()) return;
    add(output.node, output.weight * factor, gated, false);
  }

  // Ends the sweep at this node, as if it were an input.
  void keep(const Partial& partial) { leaves_.push_back(partial); }

  // Returns the partials for the inputs and kept nodes, in node order, valid until the next run.
  // Only `wanted` nodes are entered. `intercept(partial)` may deal with a node itself, through
  // `seed` or `keep`, and then returns true.
  template <typename Wanted, typename Intercept>
  const Partials& run(const Wanted& wanted, const Intercept& intercept) {
    while (!complete_.empty() || !queue_.is_empty()) {
      const Partial partial = pop();
      if (partial.value.is_zero() || !wanted(partial.node) || intercept(partial)) continue;
      const Node node = graph_[partial.node];
      if (node.op == Op::kSum) {
        for (int k = 0; k < node.b; ++k) {
          const Term term = graph_.term(node, k);
          if (term.is_constant() || !wanted(term.node)) continue;
          add(term.node, term.weight * partial.value, partial.gated, true);
        }
        continue;
      }
      if (node.a != kOne && wanted(node.a)) pass_to_operand(partial, false);
      if (node.b != kOne && wanted(node.b)) pass_to_operand(partial, true);
    }
    pending_.clear();
    leaves_.erase(std::remove_if(leaves_.begin(), leaves_.end(),
                                 [&](const Partial& leaf) { return !wanted(leaf.node); }),
                  leaves_.end());
    return merge_leaves();
  }

 private:
  // What last_pending_ holds for a node that has nothing pending.
  static constexpr int kNoUser = -3;
  static constexpr int kOneUser = -2;
  static constexpr int kSeveralUsers = -1;

  struct Pending {
    Partial partial;
    int earlier;  // what last_pending_ held before
  };
  struct ByNode {
    bool operator()(const Partial& a, const Partial& b) const { return a.node < b.node; }
  };

  // A node that has heard from its only user is complete, and need not wait in the queue.
  void add(NodeId id, Term value, bool gated, bool is_from_user) {
    if (id <= graph_.inputs()) return append(leaves_, id, value, gated);
    int& last = last_pending_[id];
    if (last == kOneUser && is_from_user) return append(complete_, id, value, gated);
    if (last < 0) queue_.insert(id);
    pending_.push_back(
        {{id, gated, value}, std::exchange(last, static_cast<int>(pending_.size()))});
  }
  // Here and in pop(), a partial is copied by its fields: reading it whole just after they were
  // written would stall the processor.
  static void append(Partials& list, NodeId id, Term value, bool gated) {
    Partial& added = list.emplace_back();
    added.node = id;
    added.gated = gated;
    added.value.weight = value.weight;
    added.value.node = value.node;
  }
  Partial pop() {
    if (complete_.empty()) return pop_queue();
    const Partial& last = complete_.back();
    const Partial partial{last.node, last.gated, {last.value.weight, last.value.node}};
    complete_.pop_back();
    return partial;
  }
  Partial pop_queue();
  void pass_to_operand(const Partial& partial, bool second);
  const Partials& merge_leaves();

  Graph& graph_;
  const KinkInputs* kinks_;
  NodeQueue queue_;
  std::vector<int> last_pending_;  // by node
  std::vector<Pending> pending_;
  Partials complete_;
  Partials leaves_;
  Partials result_;
  Terms terms_;
};

}  // namespace gne
