// How a graph's values change, anywhere in a box, when some inputs take a given step.
#pragma once

#include "graph/expansion.h"
#include "graph/range_pass.h"

namespace gne {

class ShiftedRanges : NoDerivatives {
 public:
  // `graph` must outlive this object.
  explicit ShiftedRanges(const Graph& graph);

  void set_input(int position, Interval range) { pass_.set_input(position, range); }
  // Finds the ranges of `nodes` over the box of the inputs.
  void enclose_nodes(const std::vector<NodeId>& nodes);
  // Finds their changes. They must be among those last enclosed.
  void take_step(const std::vector<Coefficient>& step, const std::vector<NodeId>& nodes);

  // These are of the sum of `terms`, at the points where it is defined before the step. The last
  // two are the whole line if it may be undefined after.
  Interval before(const Terms& terms) const;
  Interval after(const Terms& terms) const;
  Interval change(const Terms& terms) const;

 private:
  friend RangePass;
  void add_terms(NodeId id);
  void apply(NodeId id, const ChainStep& step);

  Interval before(NodeId id) const;
  Interval after(NodeId id) const;
  void shift(NodeId id);
  void shift_sum(NodeId id);
  void shift_operation(NodeId id);

  const Graph& graph_;
  RangePass pass_;               // over the box, before the step
  std::vector<Interval> after_;  // only of nodes that change
  std::vector<Interval> change_;
  std::vector<bool> is_total_;  // defined all over the box, before the step
  std::vector<NodeId> changed_;
};

}  // namespace gne
