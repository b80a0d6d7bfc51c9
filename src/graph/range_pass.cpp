#include "graph/range_pass.h"

#include "graph/shapes.h"

namespace gne {

namespace {

// An enclosure takes about as long as this many sums or products of ranges.
constexpr double kEnclosureWork = 8;

}  // namespace

RangePass::RangePass(const Graph& graph)
    : RangePass(graph, std::vector<bool>(graph.size(), true)) {}

RangePass::RangePass(const Graph& graph, const Terms& roots)
    : RangePass(graph, find_live(graph, roots)) {}

RangePass::RangePass(const Graph& graph, const std::vector<bool>& live)
    : graph_(graph),
      weighted_(find_weighted_functions(graph)),
      values_(graph.size(), exactly(1)),
      nodes_(graph.size()) {
  operations_.reserve(graph.size() - graph.inputs());
  std::size_t next = 0;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const bool is_weighted = next < weighted_.size() && weighted_[next].node == id;
    const int place = is_weighted ? static_cast<int>(next++) : -1;
    if (!live[id]) continue;
    operations_.push_back({id, place});
    const bool is_sum = graph[id].op == Op::kSum;
    bool& is_affine = nodes_[id].is_affine = is_sum;
    graph.for_each_operand(
        id, [&](NodeId operand) { is_affine = is_affine && nodes_[operand].is_affine; });
    work_ += is_sum ? graph[id].b : (is_weighted ? 3 : 1) * kEnclosureWork;
  }
}

void RangePass::begin(const Interval* box) {
  std::copy_n(box, graph_.inputs(), values_.begin() + 1);
  undecided_.clear();
}

void RangePass::enclose_sum(NodeId id) {
  const Node node = graph_[id];
  const Interval sum = range_of_sum(graph_, node, values_);
  NodeFacts facts{nodes_[id].is_affine};
  for (int k = 0; k < node.b; ++k) {
    const Term term = graph_.term(node, k);
    facts.regularity = std::max(facts.regularity, nodes_[term.node].regularity);
    facts.may_overflow = facts.may_overflow || nodes_[term.node].may_overflow;
  }
  facts.may_overflow = facts.may_overflow || !std::isfinite(sum.magnitude());
  values_[id] = sum;
  nodes_[id] = facts;
}

Interval RangePass::condition_of(const Node& gate, const std::vector<Side>& sides) {
  for (const Side side : sides) {
    if (side.condition == gate.a) return exactly(side.is_positive ? 1 : 0);
  }
  const Interval range = values_[gate.a];
  if (range.lower <= 0 && range.upper > 0 &&
      std::find(undecided_.begin(), undecided_.end(), gate.a) == undecided_.end()) {
    undecided_.push_back(gate.a);
  }
  return range;
}

ChainStep RangePass::enclose_operation(Operated operated, bool is_cut_convexly,
                                       const std::vector<Side>& sides) {
  const Node node = graph_[operated.id];
  const Interval a = is_gate(node.op) ? condition_of(node, sides) : values_[node.a];
  Interval b = values_[node.b];
  // A product of two factors that are not positive is -0 where one of them is 0.
  const Node second_node = graph_[node.b];
  const bool has_factors = second_node.op == Op::kProduct || second_node.op == Op::kQuotient;
  if (node.op == Op::kQuotient && b.lower == 0 && has_factors && values_[second_node.a].lower < 0) {
    b.lower = -std::numeric_limits<double>::denorm_min();
  }
  ChainStep step{node.a, node.b, enclose(node, a, b)};
  const bool is_shut = is_gate(node.op) && step.enclosure.by_b.is_zero();
  const NodeFacts first = nodes_[node.a];
  const NodeFacts second = is_shut ? NodeFacts() : nodes_[node.b];
  const Regularity regularity =
      std::max({regularity_within(node.op, step.enclosure, a, first.is_affine || is_cut_convexly),
                first.regularity, second.regularity});

  // A range that rounds as R does, or has surely overflowed, is not that of the real function.
  const bool can_refine = operated.weighted >= 0 && !node.rounds_as_r() &&
                          regularity != Regularity::kBroken && !step.enclosure.value.is_empty() &&
                          std::isfinite(a.nearest(0)) && std::isfinite(values_[node.b].nearest(0));
  if (can_refine) {
    const WeightedFunction& function = weighted_[operated.weighted];
    std::optional<Enclosure> whole = enclose(function, values_[function.argument]);
    if (whole) whole->value = intersection(whole->value, step.enclosure.value);
    if (whole && !whole->value.is_empty()) step = {function.argument, kOne, *whole, &function};
  }
  values_[operated.id] = step.enclosure.value;
  const bool may_overflow =
      first.may_overflow || second.may_overflow || !std::isfinite(step.enclosure.value.magnitude());
  nodes_[operated.id] = {false, may_overflow, regularity};
  return step;
}

}  // namespace gne
