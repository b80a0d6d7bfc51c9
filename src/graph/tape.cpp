#include "graph/tape.h"

#include <stdexcept>

namespace gne {

namespace {

constexpr std::size_t kLongSum = 32;
constexpr std::size_t kRemembered = 8;
constexpr std::size_t kSmallDifference = 4;

// Both are in node order. Stops as soon as the difference is known to be large.
Terms difference(const Terms& terms, const Graph& graph, const Node& sum) {
  Terms result;
  std::size_t mine = 0;
  int theirs = 0;
  while ((mine < terms.size() || theirs < sum.b) && result.size() <= kSmallDifference) {
    constexpr Term kPastEnd{0, std::numeric_limits<NodeId>::max()};
    const Term a = mine < terms.size() ? terms[mine] : kPastEnd;
    const Term b = theirs < sum.b ? graph.term(sum, theirs) : kPastEnd;
    Term change{0, std::min(a.node, b.node)};
    if (a.node == change.node) change.weight += terms[mine++].weight;
    if (b.node == change.node) change.weight -= graph.term(sum, theirs++).weight;
    if (!change.is_zero()) result.push_back(change);
  }
  return result;
}

}  // namespace

Tape::Tape(ConstVectorRef inputs) : graph(static_cast<int>(inputs.size())) {
  evaluate(graph, inputs, values_);
}

double Tape::value(Term term) {
  if (static_cast<std::size_t>(term.node) >= values_.size()) evaluate_new_nodes(graph, values_);
  return value_of(term, values_);
}

void Tape::guard(Term term, ValueClasses allowed) {
  if (term.is_constant()) return;
  if (guards.terms.size() > kMaxGraphEntries / 4) {
    throw std::length_error("the functions make more than 75 million comparisons");
  }
  guards.terms.push_back(term);
  guards.allowed.push_back(allowed);
}

Term Tape::total(Terms& terms) {
  terms.resize(merge_terms(terms.data(), terms.size()));
  if (terms.size() < kLongSum) return graph.sum(terms);
  for (const NodeId id : long_sums_) {
    Terms change = difference(terms, graph, graph[id]);
    if (change.size() > kSmallDifference) continue;
    change.push_back({1, id});
    return graph.sum(change);
  }
  const Term result = graph.sum(terms);
  long_sums_.push_front(result.node);
  if (long_sums_.size() > kRemembered) long_sums_.pop_back();
  return result;
}

}  // namespace gne
