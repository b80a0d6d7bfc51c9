#include "graph/reverse_sweep.h"

#include "graph/groups.h"

namespace gne {

ReverseSweep::ReverseSweep(Graph& graph, const KinkInputs* kinks)
    : graph_(graph),
      kinks_(kinks),
      queue_(graph.size()),
      last_pending_(large_vector(graph.size(), kNoUser)) {
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    graph.for_each_operand(id, [this, inputs = graph.inputs()](NodeId used) {
      if (used > inputs) last_pending_[used] = std::min(last_pending_[used] + 1, kSeveralUsers);
    });
  }
}

// The latest node is complete: all its users come after it.
Partial ReverseSweep::pop_queue() {
  int& last = last_pending_[queue_.take_latest()];
  Partial total = pending_[last].partial;
  last = pending_[last].earlier;
  if (last < 0) return total;
  terms_.assign(1, total.value);
  for (; last >= 0; last = pending_[last].earlier) {
    terms_.push_back(pending_[last].partial.value);
    total.gated = total.gated || pending_[last].partial.gated;
  }
  total.value = graph_.sum(terms_);
  return total;
}

void ReverseSweep::pass_to_operand(const Partial& partial, bool second) {
  const Node node = graph_[partial.node];
  const bool switches = is_switch(node.op);
  const bool is_mixed = switches && kinks_ != nullptr && kinks_->count(partial.node) > 0;
  const Term derivative = pull_back(graph_, partial.node, second, partial.value, partial.gated,
                                    is_mixed ? &kinks_->at(partial.node) : nullptr);
  if (derivative.is_zero()) return;
  add(second ? node.b : node.a, derivative,
      partial.gated || switches || (second && node.op == Op::kGatedProduct), true);
}

const Partials& ReverseSweep::merge_leaves() {
  constexpr std::size_t kFew = 16;
  if (leaves_.size() <= kFew) {
    // Those of a player with one variable are always in order.
    const bool is_sorted = std::is_sorted(leaves_.begin(), leaves_.end(), ByNode());
    if (!is_sorted) std::sort(leaves_.begin(), leaves_.end(), ByNode());
  } else if (leaves_.size() >= last_pending_.size() / kFew) {
    // So many are sorted sooner by counting.
    leaves_ = Groups<Partial>(static_cast<int>(last_pending_.size()), [this](const auto& add) {
                for (const Partial& leaf : leaves_) add(leaf.node, leaf);
              }).items;
  } else {
    std::stable_sort(leaves_.begin(), leaves_.end(), ByNode());
  }
  result_.clear();
  for (std::size_t k = 0; k < leaves_.size();) {
    Partial total{leaves_[k].node, false, {}};
    terms_.clear();
    for (; k < leaves_.size() && leaves_[k].node == total.node; ++k) {
      terms_.push_back(leaves_[k].value);
      total.gated = total.gated || leaves_[k].gated;
    }
    total.value = graph_.sum(terms_);
    if (!total.value.is_zero()) result_.push_back(total);
  }
  leaves_.clear();
  return result_;
}

}  // namespace gne
