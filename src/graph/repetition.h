// Copies some expressions of one graph into another, again and again, with other inputs each time.
// Constants fold as they are copied, so each copy is what recording it afresh would give.
#pragma once

#include "graph/graph.h"

namespace gne {

class Repetition {
 public:
  // The first `varying` inputs of `source` differ between copies, and its last ones are `fixed`.
  // The roots use none in between. Both graphs must outlive this.
  Repetition(const Graph& source, const Terms& roots, int varying, const Terms& fixed,
             Graph& target);

  // Whether the copies of the roots can differ.
  bool varies() const { return varies_; }
  void repeat(const Terms& inputs);
  // A root in the last copy.
  Term image(Term root) const { return root.weight * images_[root.node]; }

 private:
  Term copy(NodeId id);

  const Graph& source_;
  Graph& target_;
  std::vector<NodeId> varying_nodes_;
  bool varies_ = false;
  Terms images_;
};

}  // namespace gne
