#include "solve/complete/positive_factors.h"

#include <optional>

namespace gne {

namespace {

constexpr int kDeepestFactor = 6;
constexpr int kMostTermsFactored = 8;

// The node over `factor`, if each of its terms is a product with it.
std::optional<Term> divided(Graph& graph, NodeId id, NodeId factor, int depth) {
  if (id == factor) return constant(1);
  if (id < factor || depth == kDeepestFactor) return std::nullopt;
  const Node node = graph[id];
  if (node.op == Op::kSum && node.b <= kMostTermsFactored) {
    Terms terms;
    for (int k = 0; k < node.b; ++k) {
      const Term term = graph.term(node, k);
      const std::optional<Term> rest = divided(graph, term.node, factor, depth + 1);
      if (!rest) return std::nullopt;
      terms.push_back(term.weight * *rest);
    }
    return graph.sum(terms);
  }
  if (node.op != Op::kProduct && node.op != Op::kQuotient) return std::nullopt;
  for (const bool first : {true, false}) {
    if (!first && node.op == Op::kQuotient) break;
    const std::optional<Term> rest = divided(graph, first ? node.a : node.b, factor, depth + 1);
    if (rest) return graph.apply(node.op, *rest, graph.operand(first ? node.b : node.a));
  }
  return std::nullopt;
}

// The exponentials among the factors of the node's first term.
void find_candidates(const Graph& graph, NodeId id, int depth, std::vector<NodeId>& found) {
  const Node node = graph[id];
  if (node.op == Op::kExp || node.op == Op::kLogistic) found.push_back(id);
  if (depth == kDeepestFactor) return;
  if (node.op == Op::kSum) find_candidates(graph, graph.term(node, 0).node, depth + 1, found);
  if (node.op == Op::kProduct || node.op == Op::kQuotient) {
    find_candidates(graph, node.a, depth + 1, found);
  }
  if (node.op == Op::kProduct) find_candidates(graph, node.b, depth + 1, found);
}

}  // namespace

Term without_positive_factors(Graph& graph, Term equation) {
  std::vector<NodeId> candidates;
  find_candidates(graph, equation.node, 0, candidates);
  for (const NodeId factor : candidates) {
    const std::optional<Term> rest = divided(graph, equation.node, factor, 0);
    if (rest) equation = equation.weight * *rest;
  }
  return equation;
}

}  // namespace gne
