#include "graph/shifted_ranges.h"

#include "graph/ranges.h"

namespace gne {

namespace {

bool is_total(Op op, const Enclosure& enclosure) {
  return !enclosure.value.is_empty() &&
         (enclosure.regularity == Regularity::kContinuous || is_gate(op));
}

}  // namespace

ShiftedRanges::ShiftedRanges(const Graph& graph)
    : graph_(graph),
      before_(graph.size(), exactly(1)),
      after_(before_),
      change_(graph.size()),
      is_total_(graph.size(), true) {}

void ShiftedRanges::enclose_nodes(const std::vector<NodeId>& nodes) {
  for (const NodeId id : nodes) {
    const Node node = graph_[id];
    is_total_[id] = true;
    graph_.for_each_operand(
        id, [&](NodeId operand) { is_total_[id] = is_total_[id] && is_total_[operand]; });
    if (node.op != Op::kSum) {
      const Enclosure enclosure = enclose(node, before_[node.a], before_[node.b]);
      before_[id] = enclosure.value;
      is_total_[id] = is_total_[id] && is_total(node.op, enclosure);
    } else {
      before_[id] = range_of_sum(graph_, node, before_);
    }
    // A gate may yet shut out a node that is nowhere defined.
    if (before_[id].is_empty()) before_[id] = kWholeLine;
  }
}

Interval ShiftedRanges::after(NodeId id) const {
  return change_[id].is_zero() ? before_[id] : after_[id];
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
  change_[id] = is_total(op, moved) ? moved.value - before_[id] : kEmpty;
  const Enclosure between = enclose(node, hull(after(a), before_[a]), hull(after(b), before_[b]));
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
    const Interval range = before_[variable + 1];
    changed_.push_back(variable + 1);
    change_[variable + 1] = exactly(length);
    after_[variable + 1] = {range.lower + length, range.upper + length};  // whole, and so exact
  }
  for (const NodeId id : nodes) shift(id);
}

Interval ShiftedRanges::before(const Terms& terms) const {
  Interval sum;
  for (const auto [weight, node] : terms) sum += weight * before_[node];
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
