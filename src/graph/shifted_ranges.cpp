#include "graph/shifted_ranges.h"

namespace gne {

namespace {

bool is_total(Op op, const Enclosure& enclosure) {
  return !enclosure.value.is_empty() &&
         (enclosure.regularity == Regularity::kContinuous || is_gate(op));
}

}  // namespace

ShiftedRanges::ShiftedRanges(const Graph& graph)
    : graph_(graph),
      pass_(graph),
      after_(graph.size()),
      change_(graph.size()),
      is_total_(graph.size(), true) {
  for (int j = 0; j < graph.inputs(); ++j) set_input(j, exactly(1));
}

void ShiftedRanges::enclose_nodes(const std::vector<NodeId>& nodes) {
  for (const NodeId id : nodes) pass_.visit(id, *this);
}

void ShiftedRanges::add_terms(NodeId id) {
  is_total_[id] = true;
  graph_.for_each_operand(id,
                          [&](NodeId term) { is_total_[id] = is_total_[id] && is_total_[term]; });
}

void ShiftedRanges::apply(NodeId id, const ChainStep& step) {
  is_total_[id] = is_total_[step.a] && is_total_[step.b] && is_total(graph_[id].op, step.enclosure);
}

// A gate may yet shut out a node that is nowhere defined.
Interval ShiftedRanges::before(NodeId id) const {
  return pass_.value(id).is_empty() ? kWholeLine : pass_.value(id);
}

Interval ShiftedRanges::after(NodeId id) const {
  return change_[id].is_zero() ? before(id) : after_[id];
}

void ShiftedRanges::shift_sum(NodeId id) {
  const Node node = graph_[id];
  after_[id] = {};
  for (int k = 0; k < node.b; ++k) {
    const auto [weight, operand] = graph_.term(node, k);
    change_[id] += weight * change_[operand];
    after_[id] += weight * after(operand);
  }
}

// By the mean value theorem where that holds, and by the difference of the two ranges.
void ShiftedRanges::shift_operation(NodeId id) {
  const Node node = graph_[id];
  const auto [op, rounding, a, b] = node;
  const Enclosure moved = enclose(node, after(a), after(b));
  after_[id] = moved.value;
  change_[id] = is_total(op, moved) ? moved.value - before(id) : kEmpty;
  const Enclosure between = enclose(node, hull(after(a), before(a)), hull(after(b), before(b)));
  if (between.regularity != Regularity::kContinuous) return;
  change_[id] = intersection(change_[id], between.by_a * change_[a] + between.by_b * change_[b]);
}

void ShiftedRanges::shift(NodeId id) {
  bool is_moved = false;
  bool is_defined = true;
  graph_.for_each_operand(id, [&](NodeId operand) {
    const Interval change = change_[operand];
    is_moved = is_moved || !change.is_zero();
    is_defined =
        is_defined && (change.is_zero() ? is_total_[operand]
                                        : change.upper < kInfinity || change.lower > -kInfinity);
  });
  if (!is_moved) return;
  changed_.push_back(id);
  if (is_defined && graph_[id].op == Op::kSum) {
    shift_sum(id);
  } else if (is_defined) {
    shift_operation(id);
  }
  if (!is_defined || change_[id].is_empty()) after_[id] = change_[id] = kWholeLine;
}

void ShiftedRanges::take_step(const std::vector<Coefficient>& step,
                              const std::vector<NodeId>& nodes) {
  for (const NodeId id : changed_) change_[id] = {};
  changed_.clear();
  for (const auto [variable, length] : step) {
    const Interval range = before(variable + 1);
    changed_.push_back(variable + 1);
    change_[variable + 1] = exactly(length);
    after_[variable + 1] = {range.lower + length, range.upper + length};  // whole, and so exact
  }
  for (const NodeId id : nodes) shift(id);
}

Interval ShiftedRanges::before(const Terms& terms) const {
  Interval sum;
  for (const auto [weight, node] : terms) sum += weight * before(node);
  return sum;
}

Interval ShiftedRanges::after(const Terms& terms) const {
  Interval sum;
  for (const auto [weight, node] : terms) sum += weight * after(node);
  return sum;
}

Interval ShiftedRanges::change(const Terms& terms) const {
  Interval sum;
  for (const auto [weight, node] : terms) sum += weight * change_[node];
  return sum;
}

}  // namespace gne
