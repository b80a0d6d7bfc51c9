// Finds the nodes of an expression that may depend on one player, without looking at the others.
#pragma once

#include <memory>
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
  void reach(NodeId root);
  const std::vector<NodeId>& nodes() const { return nodes_; }
  int position(NodeId id) const { return positions_[id]; }  // among those
  bool is_open(NodeId id) const { return owners()[id].may_include(player_); }
  bool is_long_sum(NodeId id) const {
    return graph_[id].op == Op::kSum && graph_[id].b >= kLongSum;
  }
  // The positions of the open terms of a long sum. They last until the next call.
  const std::vector<int>& open_terms(NodeId sum);
  const std::vector<Owners>& owners() const { return *owners_; }

 private:
  static constexpr int kLongSum = 64;

  const Graph& graph_;
  std::shared_ptr<const std::vector<Owners>> owners_;  // copies share them
  std::unordered_map<NodeId, TermsByOwner> long_sums_;
  int player_ = 0;
  std::vector<int> positions_;  // -1 until the node is reached for this player
  std::vector<NodeId> nodes_;
  std::vector<NodeId> pending_;
  std::vector<int> open_terms_;
};

}  // namespace gne
