#include "graph/chain_rule.h"

namespace gne {
namespace {

Term pull_back_switch(Graph& graph, NodeId id, bool second, Term adjoint, const Term* share) {
  const Op op = graph[id].op;
  const auto on_side = [&](bool positive) {
    if (share == nullptr) {
      const Op gate = positive ? Op::kIfPositive : Op::kUnlessPositive;
      return graph.apply(gate, switch_of(graph, id), adjoint);
    }
    const Term weight = positive ? *share : graph.subtract(constant(1), *share);
    return graph.apply(Op::kGatedProduct, weight, adjoint);
  };
  if (is_gate(op)) return second ? on_side(op == Op::kIfPositive) : Term{};
  if (op != Op::kAbs) return on_side(second == (op == Op::kMin));
  const Term rising = on_side(true);
  return graph.subtract(rising, on_side(false));
}

}  // namespace

Term switch_of(Graph& graph, NodeId id) {
  const Node node = graph[id];
  const bool compares = node.op == Op::kMax || node.op == Op::kMin;
  return graph.subtract(graph.operand(node.a), compares ? graph.operand(node.b) : Term{});
}

Term pull_back(Graph& graph, NodeId id, bool second, Term adjoint, bool gated, const Term* share) {
  const Node node = graph[id];
  if (is_switch(node.op)) {
    return pull_back_switch(graph, id, second, adjoint, share);
  }
  const Term self{1, id};
  const Term a = graph.operand(node.a);
  const Term b = graph.operand(node.b);
  const auto times = [&](Term left, Term right) {
    return graph.apply(gated ? Op::kGatedProduct : Op::kProduct, left, right);
  };
  if (node.op == Op::kQuotient) {
    // Never forms b^2, which overflows long before the quotient does.
    const Term over_b =
        gated ? times(adjoint, graph.divide(constant(1), b)) : graph.divide(adjoint, b);
    return second ? -1 * times(over_b, self) : over_b;
  }
  if (!second) return times(adjoint, operation(node.op).derivative(graph, self, a, b));
  if (node.op == Op::kPower) {
    if (a.is_zero()) return {};
    return times(adjoint, graph.apply(Op::kGatedProduct, self, graph.apply(Op::kLog, a)));
  }
  if (node.op == Op::kGatedProduct && !gated) return graph.apply(Op::kGatedProduct, a, adjoint);
  return times(adjoint, a);
}

}  // namespace gne
