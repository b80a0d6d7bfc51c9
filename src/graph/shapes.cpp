#include "graph/shapes.h"

#include <algorithm>

namespace gne {

void extend_shapes(const Graph& graph, std::vector<Shape>& shapes) {
  reserve_large(shapes, graph.size());
  for (auto id = static_cast<NodeId>(shapes.size()); id < graph.size(); ++id) {
    const Node& node = graph[id];
    Shape shape;
    graph.for_each_operand(id, [&](NodeId operand) {
      const Shape part = shapes[operand];
      shape.degree = std::max(shape.degree, part.degree);
      if (part.ridge == kOne || part.ridge == shape.ridge) return;
      shape.ridge = shape.ridge == kOne ? part.ridge : kNoRidge;
    });
    if (node.op == Op::kInput) {
      shape = {id == kOne ? 0 : 1, id};
    } else if (node.op == Op::kSum) {
      if (shape.degree == 1 && shape.ridge == kNoRidge) shape.ridge = id;
    } else if (node.op == Op::kSquare || node.op == Op::kProduct) {
      const NodeId other = node.op == Op::kSquare ? node.a : node.b;
      shape.degree = std::min(kNotQuadratic, shapes[node.a].degree + shapes[other].degree);
    } else if (shape.degree > 0) {
      shape.degree = kNotQuadratic;
    }
    shapes.push_back(shape);
  }
}

std::vector<Summand> open_sums(const Graph& graph, const Terms& terms, SumsAsInR marked) {
  return open_sums(graph, terms, marked, {});
}

std::vector<Summand> open_sums(const Graph& graph, const Terms& terms, SumsAsInR marked,
                               const std::vector<bool>& closed) {
  constexpr std::size_t kUsualSummands = 16;
  const auto by_node = [](const Summand& a, const Summand& b) { return a.term.node < b.term.node; };
  // Sums wait in a heap, so that one that is reached by many paths is opened once.
  std::vector<Summand> sums;
  std::vector<Summand> leaves;
  leaves.reserve(terms.size() + kUsualSummands);
  const auto add = [&](Summand summand) {
    if (summand.term.is_zero()) return;
    const Node& node = graph[summand.term.node];
    if (node.op != Op::kSum || (node.rounds_as_r() && marked == SumsAsInR::kClosed) ||
        (!closed.empty() && closed[summand.term.node])) {
      return leaves.push_back(summand);
    }
    sums.push_back(summand);
    std::push_heap(sums.begin(), sums.end(), by_node);
  };
  const auto merge = [](Summand& into, const Summand& other) {
    into.term.weight += other.term.weight;
    into.magnitude += other.magnitude;
  };
  for (const Term term : terms) add({term, std::abs(term.weight)});
  while (!sums.empty()) {
    Summand whole{{0, sums.front().term.node}, 0};
    for (; !sums.empty() && sums.front().term.node == whole.term.node; sums.pop_back()) {
      merge(whole, sums.front());
      std::pop_heap(sums.begin(), sums.end(), by_node);
    }
    const Node& node = graph[whole.term.node];
    for (int k = 0; k < node.b; ++k) {
      const Term term = graph.term(node, k);
      add({whole.term.weight * term, whole.magnitude * std::abs(term.weight)});
    }
  }
  std::sort(leaves.begin(), leaves.end(), by_node);
  std::size_t kept = 0;
  for (const Summand& leaf : leaves) {
    if (kept > 0 && leaves[kept - 1].term.node == leaf.term.node) {
      merge(leaves[kept - 1], leaf);
    } else {
      leaves[kept++] = leaf;
    }
  }
  leaves.resize(kept);
  return leaves;
}

Terms summands(const Graph& graph, Term term, SumsAsInR marked) {
  if (graph[term.node].op != Op::kSum) return term.is_zero() ? Terms{} : Terms{term};
  const std::vector<Summand> opened = open_sums(graph, {term}, marked);
  Terms terms;
  terms.reserve(opened.size());
  for (const Summand& summand : opened) {
    if (!summand.term.is_zero()) terms.push_back(summand.term);
  }
  return terms;
}

std::vector<bool> find_live(const Graph& graph, const Terms& roots) {
  std::vector<bool> live(graph.size());
  for (const Term root : roots) live[root.node] = true;
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    if (live[id]) graph.for_each_operand(id, [&live](NodeId operand) { live[operand] = true; });
  }
  return live;
}

}  // namespace gne
