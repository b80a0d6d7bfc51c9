#include "graph/range_pass.h"

#include "graph/shapes.h"

namespace gne {

namespace {

// An enclosure takes about as long as this many sums or products of ranges.
constexpr double kEnclosureWork = 8;

const Side* find_side(const std::vector<Side>& sides, NodeId condition) {
  const auto side = std::find_if(sides.begin(), sides.end(),
                                 [condition](Side other) { return other.condition == condition; });
  return side == sides.end() ? nullptr : &*side;
}

}  // namespace

RangePass::RangePass(const Graph& graph, const Terms& roots)
    : graph_(graph), nodes_(large_vector<NodeFacts>(graph.size())) {
  *values_.extend(graph.size()) = exactly(1);
  std::fill_n(nodes_.begin(), graph.inputs() + 1,
              NodeFacts{true, true, false, static_cast<std::uint8_t>(Regularity::kContinuous)});
  if (roots.empty()) return;
  const std::vector<bool> live = find_live(graph, roots);
  operations_.reserve(graph.size() - graph.inputs());
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (!live[id]) continue;
    const std::optional<WeightedFunction> function = as_weighted_function(graph, id);
    operations_.push_back({id, function ? static_cast<int>(weighted_.size()) : -1});
    if (function) weighted_.push_back(*function);
    const bool is_sum = graph[id].op == Op::kSum;
    bool is_affine = is_sum;
    graph.for_each_operand(
        id, [&](NodeId operand) { is_affine = is_affine && nodes_[operand].is_affine; });
    nodes_[id].is_affine = is_affine;
    work_ += is_sum ? graph[id].b : (function ? 3 : 1) * kEnclosureWork;
  }
}

void RangePass::note_if_undecided(NodeId condition, const std::vector<Side>& sides) {
  const bool is_undecided = values_[condition].lower <= 0 && values_[condition].upper > 0 &&
                            find_side(sides, condition) == nullptr;
  if (is_undecided &&
      std::find(undecided_.begin(), undecided_.end(), condition) == undecided_.end())
    undecided_.push_back(condition);
}

void RangePass::enclose_beneath(NodeId root) {
  NoDerivatives none;
  visit_beneath(
      graph_, root, pending_, [this](NodeId id) { return nodes_[id].is_enclosed; },
      [&](NodeId id) { visit(id, none); });
}

void RangePass::enclose_sum(NodeId id) {
  const Node node = graph_[id];
  values_[id] = range_of_sum(graph_, node, values_.begin());
  bool is_affine = true;
  bool may_overflow = !std::isfinite(values_[id].magnitude());
  Regularity regularity = Regularity::kContinuous;
  for (int k = 0; k < node.b; ++k) {
    const NodeFacts part = nodes_[graph_.term(node, k).node];
    is_affine = is_affine && part.is_affine;
    may_overflow = may_overflow || part.may_overflow;
    regularity = std::max(regularity, part.regularity());
  }
  nodes_[id] = {true, is_affine, may_overflow, static_cast<std::uint8_t>(regularity)};
}

ChainStep RangePass::enclose_operation(NodeId id, const WeightedFunction* weighted,
                                       bool is_cut_convexly, const std::vector<Side>& sides) {
  const Node node = graph_[id];
  const Side* side = is_gate(node.op) ? find_side(sides, node.a) : nullptr;
  const Interval a = side != nullptr ? exactly(side->is_positive ? 1 : 0) : values_[node.a];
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
                first.regularity(), second.regularity()});

  // A range that rounds as R does, or has surely overflowed, is not that of the real function.
  const bool can_refine = weighted != nullptr && !node.rounds_as_r() &&
                          regularity != Regularity::kBroken && !step.enclosure.value.is_empty() &&
                          std::isfinite(a.nearest(0)) && std::isfinite(values_[node.b].nearest(0));
  if (can_refine) {
    std::optional<Enclosure> whole = enclose(*weighted, values_[weighted->argument]);
    if (whole) whole->value = intersection(whole->value, step.enclosure.value);
    if (whole && !whole->value.is_empty()) step = {weighted->argument, kOne, *whole, weighted};
  }
  values_[id] = step.enclosure.value;
  const bool may_overflow =
      first.may_overflow || second.may_overflow || !std::isfinite(step.enclosure.value.magnitude());
  nodes_[id] = {true, false, may_overflow, static_cast<std::uint8_t>(regularity)};
  return step;
}

}  // namespace gne
