#include "graph/normal_form.h"

#include <algorithm>

#include "graph/shapes.h"

namespace gne {

namespace {

// A term as cofactor * (common + shift), or as cofactor / common.
struct Factoring {
  Op op;
  NodeId common;
  Term cofactor;
  double shift;
  std::size_t place;  // of the term in its sum

  std::pair<Op, NodeId> key() const { return {op, common}; }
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
    if (id >= static_cast<NodeId>(shapes_.size())) extend_shapes(graph, shapes_);
    return shapes_[id].degree;
  }
  void add_factorings(Term term, std::size_t place);
  void take_out_common_factors(Terms& terms);
  Term gather_linear_part(const Terms& terms);

  std::vector<Shape> shapes_;
  // Work space.
  std::vector<Factoring> factorings_;
  std::vector<std::pair<Op, NodeId>> keys_;
  Terms cofactors_, nonlinear_, affine_;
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

void Normaliser::add_factorings(Term term, std::size_t place) {
  const Node node = graph[term.node];
  if (node.op == Op::kQuotient)
    factorings_.push_back({node.op, node.b, {term.weight, node.a}, 0, place});
  if (node.op != Op::kProduct) return;
  for (const auto& [linear, other] : {std::pair{node.a, node.b}, std::pair{node.b, node.a}}) {
    if (degree(linear) != 1 || other <= graph.inputs()) continue;
    const Node factor = graph[other];
    const bool is_shifted = factor.op == Op::kSum && factor.b == 2 && !factor.rounds_as_r() &&
                            graph.term(factor, 1).is_constant();
    const Term core = is_shifted ? graph.term(factor, 0) : Term{1, other};
    const double shift = is_shifted ? graph.term(factor, 1).weight / core.weight : 0;
    factorings_.push_back({node.op, core.node, {term.weight * core.weight, linear}, shift, place});
  }
}

// Each term gives up the first of its factors that another has too.
void Normaliser::take_out_common_factors(Terms& terms) {
  factorings_.clear();
  for (std::size_t k = 0; k < terms.size(); ++k) add_factorings(terms[k], k);
  keys_.clear();
  for (const Factoring& factoring : factorings_) keys_.push_back(factoring.key());
  std::sort(keys_.begin(), keys_.end());
  std::size_t kept = 0;
  for (const Factoring& factoring : factorings_) {
    const auto [first, last] = std::equal_range(keys_.begin(), keys_.end(), factoring.key());
    if (last - first < 2 || (kept > 0 && factorings_[kept - 1].place == factoring.place)) continue;
    terms[factoring.place] = factoring.shift * factoring.cofactor;
    factorings_[kept++] = factoring;
  }
  factorings_.resize(kept);
  std::sort(factorings_.begin(), factorings_.end(), [](const Factoring& a, const Factoring& b) {
    return std::pair{a.key(), a.place} < std::pair{b.key(), b.place};
  });
  for (std::size_t k = 0; k < kept;) {
    const Factoring& first = factorings_[k];
    cofactors_.clear();
    for (; k < kept && factorings_[k].key() == first.key(); ++k)
      cofactors_.push_back(factorings_[k].cofactor);
    terms.push_back(graph.apply(first.op, gather_linear_part(cofactors_), {1, first.common}));
  }
}

// The sum of the terms as: a multiple of one linear node, the other terms, and then a constant.
Term Normaliser::gather_linear_part(const Terms& terms) {
  Terms& result = nonlinear_;
  result.clear();
  affine_.clear();
  for (const Term term : terms) (degree(term.node) > 1 ? result : affine_).push_back(term);
  const std::vector<Summand> opened = open_sums(graph, affine_, SumsAsInR::kClosed);
  Terms& linear = affine_;
  linear.clear();
  Term shift;
  for (const Summand& summand : opened) {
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
    if (live[id] && (graph[id].op != Op::kSum || graph[id].rounds_as_r())) {
      stays[id] = true;
      graph.for_each_operand(id, [&stays](NodeId operand) { stays[operand] = true; });
    }
  }
  Normaliser normaliser(graph.inputs());
  Terms images(graph.size());
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node node = graph[id];
    if (node.op == Op::kInput) {
      images[id] = {1, id};
    } else if (stays[id] && node.rounds_as_r()) {
      images[id] = rebuild(graph, id, normaliser.graph, [&](NodeId used) { return images[used]; });
    } else if (stays[id] && node.op != Op::kSum) {
      images[id] = normaliser.apply(node.op, images[node.a], images[node.b]);
    } else if (stays[id]) {
      Terms terms = summands(graph, {1, id}, SumsAsInR::kClosed);
      for (Term& term : terms) term = term.weight * images[term.node];
      images[id] = normaliser.sum(std::move(terms));
      if (normaliser.terms_seen > most_terms) return std::nullopt;
    }
  }
  for (Term& root : roots) root = root.weight * images[root.node];
  return std::move(normaliser.graph);
}

}  // namespace gne
