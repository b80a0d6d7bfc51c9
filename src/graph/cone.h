// Finds the nodes of an expression that may depend on one player, without looking at the others.
#pragma once

#include <unordered_map>

#include "graph/dependence.h"

namespace gne {

// Finds, among many terms, those that may depend on a player.
class TermsByOwner {
 public:
  TermsByOwner() = default;
  TermsByOwner(const Terms& terms, const std::vector<Owners>& owners);
  // Their positions, in rising order.
  void find(int player, std::vector<int>& positions) const;

 private:
  struct Entry {
    Owners owners;
    int position;
  };
  // Group k holds the terms whose owners span fewer than 2^k players, by first owner.
  std::vector<std::vector<Entry>> groups_;
};

class Cone {
 public:
  // Covers the nodes that `graph` has now. The owners are as find_owners() gives them.
  Cone(const Graph& graph, const std::vector<int>& variable_start,
       const std::vector<int>& common = {});

  void begin(int player);
  // Adds the open nodes under `root` that are no inputs, each after its operands.
  void reach(NodeId root) {
    reach(root, [](NodeId /*id*/) { return true; });
  }
  // The same, with a call of visit(id) as each is added. It stops when that returns false.
  template <typename Visitor>
  bool reach(NodeId root, const Visitor& visit);
  const std::vector<NodeId>& nodes() const { return nodes_; }
  int position(NodeId id) const { return positions_[id]; }  // among those
  bool is_open(NodeId id) const { return owners()[id].may_include(player_); }
  bool is_long_sum(NodeId id) const {
    return graph_[id].op == Op::kSum && graph_[id].b >= kLongSum && has_many_players_;
  }
  // Calls visit(term) for the open terms of a sum.
  template <typename Visitor>
  void for_each_open_term(NodeId sum, const Visitor& visit) {
    const Node node = graph_[sum];
    if (is_long_sum(sum)) {
      for (const int k : open_terms(sum)) visit(graph_.term(node, k));
      return;
    }
    for (int k = 0; k < node.b; ++k) {
      if (is_open(graph_.term(node, k).node)) visit(graph_.term(node, k));
    }
  }
  // The positions of the open terms of a long sum. They last until the next call.
  const std::vector<int>& open_terms(NodeId sum);
  const std::vector<Owners>& owners() const { return owners_; }

 private:
  // An index of a sum's terms by their owners pays only if it is long, and many players read it.
  static constexpr int kLongSum = 64;
  static constexpr std::size_t kManyPlayers = 16;

  const Graph& graph_;
  bool has_many_players_;
  std::vector<Owners> owners_;
  std::unordered_map<NodeId, TermsByOwner> long_sums_;
  int player_ = 0;
  std::vector<int> positions_;  // -1 until the node is reached for this player
  std::vector<NodeId> nodes_;
  std::vector<NodeId> pending_;
  std::vector<int> open_terms_;
};

template <typename Visitor>
bool Cone::reach(NodeId root, const Visitor& visit) {
  const auto is_missing = [this](NodeId id) {
    return id > graph_.inputs() && is_open(id) && positions_[id] < 0;
  };
  const auto require = [&](NodeId id) {
    if (is_missing(id)) pending_.push_back(id);
  };
  pending_.clear();
  require(root);
  // A node whose operands are waiting stands beneath them as its negative.
  while (!pending_.empty()) {
    const NodeId id = std::abs(pending_.back());
    if (pending_.back() < 0) {
      pending_.pop_back();
      positions_[id] = static_cast<int>(nodes_.size());
      nodes_.push_back(id);
      if (!visit(id)) return false;
    } else if (positions_[id] >= 0) {
      pending_.pop_back();
    } else {
      pending_.back() = -id;
      if (is_long_sum(id)) {
        for (const int k : open_terms(id)) require(graph_.term(graph_[id], k).node);
      } else {
        graph_.for_each_operand(id, require);
      }
    }
  }
  return true;
}

}  // namespace gne
