#include "graph/normal_form.h"

#include <map>

#include "graph/shapes.h"

namespace gne {

namespace {

// A term as cofactor * (common + shift), or as cofactor / common.
struct Factoring {
  Op op;
  NodeId common;
  Term cofactor;
  double shift;
};

class Normaliser {
 public:
  explicit Normaliser(int inputs) : graph(inputs) {}

  Term apply(Op op, Term a, Term b);
  Term sum(Terms terms);

  Graph graph;
  double terms_seen = 0;

 private:
  int degree(NodeId id) {
    extend_shapes(graph, shapes_);
    return shapes_[id].degree;
  }
  std::vector<Factoring> factorings(Term term);
  void take_out_common_factors(Terms& terms);
  Term gather_linear_part(const Terms& terms);

  std::vector<Shape> shapes_;
};

Term Normaliser::apply(Op op, Term a, Term b) {
  if (op == Op::kProduct && !a.is_constant() && !b.is_constant()) {
    if (graph[a.node].op == Op::kQuotient) std::swap(a, b);
    const Node quotient = graph[b.node];
    if (quotient.op == Op::kQuotient && graph[a.node].op != Op::kQuotient) {
      return b.weight * graph.divide(graph.multiply(a, {1, quotient.a}), {1, quotient.b});
    }
  }
  return graph.apply(op, a, b);
}

std::vector<Factoring> Normaliser::factorings(Term term) {
  const Node node = graph[term.node];
  if (node.op == Op::kQuotient) return {{node.op, node.b, {term.weight, node.a}, 0}};
  std::vector<Factoring> found;
  if (node.op != Op::kProduct) return found;
  for (const auto& [linear, other] : {std::pair{node.a, node.b}, std::pair{node.b, node.a}}) {
    if (degree(linear) != 1 || other <= graph.inputs()) continue;
    const Node factor = graph[other];
    if (factor.op == Op::kSum && factor.b == 2 && graph.term(factor, 1).is_constant()) {
      const Term core = graph.term(factor, 0);
      found.push_back({node.op,
                       core.node,
                       {term.weight * core.weight, linear},
                       graph.term(factor, 1).weight / core.weight});
    } else {
      found.push_back({node.op, other, {term.weight, linear}, 0});
    }
  }
  return found;
}

void Normaliser::take_out_common_factors(Terms& terms) {
  using Key = std::pair<Op, NodeId>;
  std::map<Key, int> counts;
  for (const Term term : terms) {
    for (const Factoring& factoring : factorings(term)) ++counts[{factoring.op, factoring.common}];
  }
  if (counts.empty()) return;
  std::map<Key, Terms> cofactors;
  for (Term& term : terms) {
    for (const Factoring& factoring : factorings(term)) {
      const Key key{factoring.op, factoring.common};
      if (counts[key] < 2) continue;
      cofactors[key].push_back(factoring.cofactor);
      term = factoring.shift * factoring.cofactor;
      break;
    }
  }
  for (auto& [key, parts] : cofactors) {
    terms.push_back(graph.apply(key.first, gather_linear_part(parts), {1, key.second}));
  }
}

// The sum of the terms as: a multiple of one linear node, the other terms, and then a constant.
Term Normaliser::gather_linear_part(const Terms& terms) {
  Terms result;
  Terms affine;
  for (const Term term : terms) (degree(term.node) > 1 ? result : affine).push_back(term);
  Terms linear;
  Term shift;
  for (const Summand& summand : open_sums(graph, affine)) {
    if (summand.term.is_constant()) shift = summand.term;
    if (!summand.term.is_constant() && !summand.term.is_zero()) linear.push_back(summand.term);
  }
  terms_seen += static_cast<double>(linear.size() + terms.size());
  if (!linear.empty()) {
    const double scale = std::isfinite(linear[0].weight) ? linear[0].weight : 1;
    for (Term& term : linear) term.weight /= scale;
    result.push_back(scale * graph.sum(linear));
  }
  result.push_back(shift);
  return graph.sum(result);
}

Term Normaliser::sum(Terms terms) {
  take_out_common_factors(terms);
  return gather_linear_part(terms);
}

}  // namespace

std::optional<Graph> normal_form(const Graph& graph, Terms& roots, double most_terms) {
  // A sum that only other sums use melts into them.
  const std::vector<bool> live = find_live(graph, roots);
  std::vector<bool> stays(graph.size());
  for (const Term root : roots) stays[root.node] = true;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (live[id] && graph[id].op != Op::kSum) {
      stays[id] = stays[graph[id].a] = stays[graph[id].b] = true;
    }
  }
  Normaliser normaliser(graph.inputs());
  Terms images(graph.size());
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node node = graph[id];
    if (node.op == Op::kInput) {
      images[id] = {1, id};
    } else if (stays[id] && node.op != Op::kSum) {
      images[id] = normaliser.apply(node.op, images[node.a], images[node.b]);
    } else if (stays[id]) {
      Terms terms = summands(graph, {1, id});
      for (Term& term : terms) term = term.weight * images[term.node];
      images[id] = normaliser.sum(std::move(terms));
      if (normaliser.terms_seen > most_terms) return std::nullopt;
    }
  }
  for (Term& root : roots) root = root.weight * images[root.node];
  return std::move(normaliser.graph);
}

}  // namespace gne
