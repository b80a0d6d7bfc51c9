// Rebuilds expressions as functions of one player's variables, with everything else held fixed.
#pragma once

#include <functional>

#include "graph/cone.h"
#include "graph/evaluate.h"

namespace gne {

class Substitution {
 public:
  // `values` are those of the nodes at the point held fixed. Both references must outlive this.
  Substitution(const Graph& source, const std::vector<int>& variable_start,
               const NodeValues& values, const std::vector<int>& common = {})
      : source_(source), values_(values), cone_(source, variable_start, common) {}

  // Later images go to `target`. variable(node) replaces an input that the player may move.
  void begin(int player, Graph& target, std::function<Term(NodeId)> variable);
  Term image(Term root);
  const std::vector<Owners>& owners() const { return cone_.owners(); }

 private:
  Term known(NodeId id) const;
  Term rebuild(NodeId id);
  bool add_by_difference(NodeId sum);

  const Graph& source_;
  const NodeValues& values_;
  Cone cone_;
  Graph* target_ = nullptr;
  std::function<Term(NodeId)> variable_;
  Terms images_;
  Terms terms_;
};

}  // namespace gne
