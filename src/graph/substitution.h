// Rebuilds expressions with one player's variables replaced and everything else held fixed.
#pragma once

#include <functional>
#include <unordered_map>

#include "graph/dependence.h"

namespace gne {

// Finds, among many terms, those that may depend on a player, without looking at the others.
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

class Substitution {
 public:
  struct Rule {
    std::function<Term(NodeId)> variable;  // replaces a variable of the player
    std::function<Term(NodeId)> held;      // stands for a node at the point held fixed
  };

  // Covers the nodes that `source` has now.
  Substitution(const Graph& source, const std::vector<int>& variable_start);

  // Later images go to `target`, which may be the source.
  void begin(int player, Graph& target, const Rule& rule);
  Term image(Term root);
  const std::vector<Owners>& owners() const { return owners_; }
  Index work() const { return work_; }

 private:
  bool is_open(NodeId id) const { return owners_[id].may_include(player_); }
  Term known(NodeId id) const;
  const std::vector<int>& open_terms(NodeId sum);
  Term rebuild(NodeId id);
  bool add_rest_by_difference(NodeId sum, const std::vector<int>& open);

  const Graph& source_;
  std::vector<Owners> owners_;
  std::unordered_map<NodeId, TermsByOwner> long_sums_;
  int player_ = 0;
  Graph* target_ = nullptr;
  const Rule* rule_ = nullptr;
  std::vector<int> image_position_;  // -1 until the node is rebuilt for this player
  std::vector<NodeId> rebuilt_;
  Terms images_;
  std::vector<NodeId> pending_;
  std::vector<int> positions_;
  Terms terms_;
  Index work_ = 0;
};

}  // namespace gne
