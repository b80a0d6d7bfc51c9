#include "graph/evaluate.h"

#include "graph/r_arithmetic.h"

namespace gne {

namespace {

void evaluate_from(NodeId first, const Graph& graph, double* all) {
  for (NodeId id = first; id < graph.size(); ++id) {
    const Node node = graph[id];
    if (node.op == Op::kSum) {
      all[id] = value_of_sum(graph, node, [all](Term term) { return all[term.node]; });
    } else {
      const double a = all[node.a];
      all[id] = node.op == Op::kQuotient ? a / all[node.b] : value_of(node.op, a, all[node.b]);
    }
  }
}

}  // namespace

void evaluate_new_nodes(const Graph& graph, NodeValues& values) {
  const auto first = static_cast<NodeId>(values.size());
  resize_large(values, graph.size());
  evaluate_from(first, graph, values.data());
}

void evaluate(const Graph& graph, ConstVectorRef inputs, NodeValues& values) {
  resize_large(values, graph.size());
  values[kOne] = 1;
  for (Index k = 0; k < inputs.size(); ++k) values[k + 1] = inputs[k];
  evaluate_from(graph.inputs() + 1, graph, values.data());
}

NodeValues rounding_errors(const Graph& graph, const NodeValues& values) {
  NodeValues errors = large_vector<double>(graph.size());
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node& node = graph[id];
    double error = kEpsilon * std::abs(values[id]);
    if (node.op == Op::kSum) {
      for (int k = 0; k < node.b; ++k) {
        const Term term = graph.term(node, k);
        error +=
            std::abs(term.weight) * errors[term.node] + kEpsilon * std::abs(value_of(term, values));
      }
    } else {
      const double a = values[node.a];
      const double b = values[node.b];
      // The jump of a gate is no rounding error.
      if (!is_gate(node.op)) {
        error += std::abs(value_of(node.op, a + errors[node.a], b) - values[id]);
      }
      if (node.op < Op::kPolygamma) {
        error += std::abs(value_of(node.op, a, b + errors[node.b]) - values[id]);
      }
    }
    errors[id] = std::isfinite(error) ? error : 0;
  }
  return errors;
}

}  // namespace gne
