#include "graph/evaluate.h"

#include <array>

#include "graph/pack_math.h"
#include "graph/r_arithmetic.h"

namespace gne {

namespace {

// `all` holds the values of each node at `kPoints` points, side by side.
template <int kPoints>
void evaluate_from(NodeId first, const Graph& graph, double* all) {
  const auto at = [all](NodeId id) { return all + Index{kPoints} * id; };
  for (NodeId id = first; id < graph.size(); ++id) {
    const Node node = graph[id];
    // Packs round in their own way, so a node that rounds as R does goes point by point.
    if (kPoints == 1 || node.rounds_as_r()) {
      for (int point = 0; point < kPoints; ++point) {
        const auto operand = [&](Term term) { return at(term.node)[point]; };
        at(id)[point] = node.op == Op::kSum ? value_of_sum(graph, node, operand)
                        : node.op == Op::kQuotient
                            ? at(node.a)[point] / at(node.b)[point]
                            : value_of(node.op, at(node.a)[point], at(node.b)[point]);
      }
    } else if (node.op != Op::kSum) {
      apply_to_packs(node.op, at(node.a), at(node.op <= Op::kAbs ? node.a : node.b), kPoints,
                     at(id));
    } else {
      for (int point = 0; point < kPoints; point += kLanes) {
        Pack total{};
        for (int k = 0; k < node.b; ++k) {
          const Term term = graph.term(node, k);
          total += term.weight * *pack_at(at(term.node) + point);
        }
        *pack_at(at(id) + point) = total;
      }
    }
  }
}

}  // namespace

void evaluate_new_nodes(const Graph& graph, NodeValues& values) {
  const auto first = static_cast<NodeId>(values.size());
  resize_large(values, graph.size());
  evaluate_from<1>(first, graph, values.data());
}

void evaluate(const Graph& graph, ConstVectorRef inputs, NodeValues& values) {
  resize_large(values, graph.size());
  values[kOne] = 1;
  for (Index k = 0; k < inputs.size(); ++k) values[k + 1] = inputs[k];
  evaluate_from<1>(graph.inputs() + 1, graph, values.data());
}

std::vector<bool> find_lost_values(const Graph& graph, const NodeValues& values) {
  const auto is_extreme = [&values](NodeId id) {
    return values[id] == 0 || std::isinf(values[id]);
  };
  std::vector<bool> is_lost(graph.size());
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (!is_extreme(id)) continue;
    const Node node = graph[id];
    bool has_lost_operand = false;
    bool has_extreme_operand = false;
    graph.for_each_operand(id, [&](NodeId operand) {
      has_lost_operand = has_lost_operand || is_lost[operand];
      has_extreme_operand = has_extreme_operand || is_extreme(operand);
    });
    // Of ordinary operands, these are neither 0 nor infinite in real numbers.
    constexpr std::array kScaling{Op::kSquare,   Op::kProduct,  Op::kQuotient, Op::kPower,
                                  Op::kExp,      Op::kExpm1,    Op::kSinh,     Op::kCosh,
                                  Op::kLogistic, Op::kNormalCdf};
    const bool scales = std::find(kScaling.begin(), kScaling.end(), node.op) != kScaling.end() ||
                        (node.op == Op::kSum && node.b == 1);
    is_lost[id] = has_lost_operand || (scales && !has_extreme_operand);
  }
  return is_lost;
}

void BatchValues::evaluate(const Batch& inputs) {
  static_assert(kBatchSize % kLanes == 0);
  nodes_.col(kOne).setOnes();
  nodes_.middleCols(1, inputs.cols()) = inputs;
  with_widest_vectors(
      [&] { evaluate_from<kBatchSize>(graph_.inputs() + 1, graph_, nodes_.data()); });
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
