#include "graph/jets.h"

namespace gne {

namespace {

// An enclosure takes about as long as this many sums or products of ranges.
constexpr double kEnclosureWork = 8;

// a / (w a + c) as a function of a alone, where w a and c have one sign. The quotient's own rule
// takes the two for independent, and so never sees a share level off.
std::optional<Enclosure> enclose_share(const Graph& graph, Node quotient, Interval a,
                                       Interval whole) {
  const Node& divisor = graph[quotient.b];
  if (divisor.op != Op::kSum || divisor.b != 2 || a.is_empty()) return std::nullopt;
  Term own = graph.term(divisor, 0);
  Term rest = graph.term(divisor, 1);
  if (own.is_constant()) std::swap(own, rest);
  if (own.node != quotient.a || !rest.is_constant() || a.lower < 0) return std::nullopt;
  if (!(own.weight > 0 && rest.weight > 0 && whole.lower < kInfinity)) return std::nullopt;
  const Interval inverse = reciprocal(whole);
  const Interval slope = rest.weight * inverse * inverse;
  return Enclosure{reciprocal(own.weight + rest.weight * reciprocal(a)), slope,
                   -2 * own.weight * (slope * inverse)};
}

}  // namespace

Jets::Jets(const Graph& graph)
    : graph_(graph),
      inputs_(graph.inputs()),
      stride_(pair_slot(inputs_, 0)),
      jets_(stride_ * graph.size()),
      nodes_(graph.size()) {
  jet(kOne)[0] = exactly(1);
  for (NodeId id = 0; id < graph.size(); ++id) {
    Facts& facts = nodes_[id];
    facts.is_affine = graph[id].op <= Op::kSum;
    if (id > kOne && id <= inputs_) {
      facts.inputs = 1U << (id - 1);
      jet(id)[id] = exactly(1);
    }
    graph.for_each_operand(id, [&](NodeId operand) {
      facts.inputs |= nodes_[operand].inputs;
      facts.is_affine = facts.is_affine && nodes_[operand].is_affine;
    });
  }
}

Interval Jets::value(Term term) const {
  const Interval node = jet(term.node)[0];
  return node.is_empty() ? kEmpty : scaled_term(term, node);
}

Jets::Inputs Jets::moving_inputs(NodeId id) const {
  Inputs inputs;
  const InputSet set = order_ > 0 ? nodes_[id].inputs & moving_ : 0;
  for (int j = 0; (set >> j) != 0; ++j) {
    if (((set >> j) & 1U) != 0) inputs.list[inputs.size++] = j;
  }
  return inputs;
}

void Jets::add_terms(NodeId id) {
  const Node node = graph_[id];
  Interval* sum = jet(id);
  std::fill_n(sum, order_ > 0 ? stride_ : 1, Interval{});
  Regularity regularity = Regularity::kContinuous;
  for (int k = 0; k < node.b && !sum[0].is_empty(); ++k) {
    const Term term = graph_.term(node, k);
    const Interval* part = jet(term.node);
    sum[0] = part[0].is_empty() ? kEmpty : sum[0] + scaled_term(term, part[0]);
    regularity = std::max(regularity, nodes_[term.node].regularity);
    const Inputs inputs = moving_inputs(term.node);
    const bool is_curved = order_ > 1 && !nodes_[term.node].is_affine;
    for (int p = 0; p < inputs.size; ++p) {
      const int j = inputs.list[p];
      sum[1 + j] += term.weight * part[1 + j];
      for (int q = 0; q <= p && is_curved; ++q) {
        const int slot = pair_slot(j, inputs.list[q]);
        sum[slot] += term.weight * part[slot];
      }
    }
    work_ += 1 + inputs.size * (is_curved ? (inputs.size + 3) / 2.0 : 1);
  }
  nodes_[id].regularity = regularity;
}

Enclosure Jets::enclose_node(NodeId id, const std::vector<Side>& sides) {
  const Node node = graph_[id];
  Interval a = jet(node.a)[0];
  if (is_gate(node.op)) {
    const auto side = std::find_if(sides.begin(), sides.end(),
                                   [&node](Side given) { return given.condition == node.a; });
    if (side != sides.end()) {
      a = exactly(side->is_positive ? 1 : 0);
    } else if (a.lower <= 0 && a.upper > 0 &&
               std::find(undecided_.begin(), undecided_.end(), node.a) == undecided_.end()) {
      undecided_.push_back(node.a);
    }
  }
  const Interval b = jet(node.b)[0];
  const std::optional<Enclosure> share =
      node.op == Op::kQuotient ? enclose_share(graph_, node, a, b) : std::nullopt;
  const Enclosure enclosure = share ? *share : enclose(node.op, a, b);
  const bool is_shut = is_gate(node.op) && enclosure.by_b.is_zero();
  nodes_[id].regularity = std::max(
      {regularity_within(node.op, enclosure, a, nodes_[node.a].is_affine),
       nodes_[node.a].regularity, is_shut ? Regularity::kContinuous : nodes_[node.b].regularity});
  return enclosure;
}

void Jets::apply(NodeId id, const Enclosure& e) {
  const Interval* a = jet(graph_[id].a);
  const Interval* b = jet(graph_[id].b);
  Interval* result = jet(id);
  result[0] = e.value;
  const Inputs inputs = moving_inputs(id);
  const bool is_binary = nodes_[graph_[id].b].inputs != 0;
  for (int p = 0; p < inputs.size; ++p) {
    const int j = 1 + inputs.list[p];
    result[j] = e.by_a * a[j] + e.by_b * b[j];
    for (int q = 0; q <= p && order_ > 1; ++q) {
      const int k = 1 + inputs.list[q];
      const int slot = pair_slot(j - 1, k - 1);
      const auto times = [&](Interval u, Interval v) { return j == k ? square(u) : u * v; };
      Interval second = e.by_a * a[slot];
      if (!e.by_aa.is_zero()) second += e.by_aa * times(a[j], a[k]);
      if (is_binary) second += e.by_b * b[slot] + e.by_ab * (a[j] * b[k] + a[k] * b[j]);
      if (is_binary && !e.by_bb.is_zero()) second += e.by_bb * times(b[j], b[k]);
      if (!e.kink.is_zero()) second += e.kink * times(a[j] - b[j], a[k] - b[k]);
      result[slot] = second;
    }
  }
  work_ += kEnclosureWork + inputs.size * (order_ > 1 ? 2 * inputs.size + 4 : 2);
}

double Jets::evaluate(const SmallBox& box, InputSet moving, int order,
                      const std::vector<Side>& sides) {
  moving_ = moving;
  order_ = order;
  work_ = 0;
  undecided_.clear();
  for (NodeId id = 1; id < static_cast<NodeId>(nodes_.size()); ++id) {
    if (id <= inputs_) {
      jet(id)[0] = box[id - 1];
      continue;
    }
    if (graph_[id].op == Op::kSum) {
      add_terms(id);
    } else {
      apply(id, enclose_node(id, sides));
    }
    if (!std::isfinite(jet(id)[0].magnitude())) {
      nodes_[id].regularity = std::max(nodes_[id].regularity, Regularity::kConvexDomain);
    }
  }
  return work_;
}

}  // namespace gne
