#include "graph/tape.h"

#include <algorithm>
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

bool keeps_finite(Op op) {
  return op == Op::kSum || op == Op::kSquare || op == Op::kProduct || is_switch(op) ||
         op == Op::kSin || op == Op::kCos || op == Op::kTanh || op == Op::kAtan ||
         op == Op::kLogistic || op == Op::kNormalCdf;
}

}  // namespace

Tape::Tape(ConstVectorRef inputs, int variables)
    : graph(static_cast<int>(inputs.size())),
      variables_(variables),
      first_unguarded_(variables + 1) {
  evaluate(graph, inputs, values_);
}

double Tape::value(Term term) {
  if (static_cast<std::size_t>(term.node) >= values_.size()) evaluate_new_nodes(graph, values_);
  return value_of(term, values_);
}

Tape::Traits Tape::traits(NodeId id) {
  for (auto next = static_cast<NodeId>(traits_.size()); next <= id; ++next) {
    if (next <= graph.inputs()) {
      traits_.push_back({next != kOne && next <= variables_, !std::isfinite(values_[next])});
      continue;
    }
    const Node& node = graph[next];
    Traits found{false, !keeps_finite(node.op)};
    graph.for_each_operand(next, [&](NodeId operand) {
      found.depends_on_variables |= traits_[operand].depends_on_variables;
      found.may_be_undefined |= traits_[operand].may_be_undefined;
    });
    for (int k = 0; node.op == Op::kSum && k < node.b; ++k) {
      found.may_be_undefined |= !std::isfinite(graph.term(node, k).weight);
    }
    traits_.push_back(found);
  }
  return traits_[id];
}

bool Tape::depends_on_variables(Term term) { return traits(term.node).depends_on_variables; }

bool Tape::may_be_undefined(Term term) {
  return !std::isfinite(term.weight) || traits(term.node).may_be_undefined;
}

bool Tape::guard_domains() {
  for (; first_unguarded_ < graph.size(); ++first_unguarded_) {
    if (keeps_finite(graph[first_unguarded_].op)) continue;
    const Term term{1, first_unguarded_};
    const double now = value(term);
    guard(term, std::isfinite(now) ? kFiniteClasses : class_of(now));
    has_nan_ = has_nan_ || (std::isnan(now) && term.node > graph.inputs());
  }
  return has_nan_;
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
    const auto is_finite = [this](Term t) {
      return !may_be_undefined(t) || std::isfinite(value(t));
    };
    if (change.size() > kSmallDifference || !std::all_of(change.begin(), change.end(), is_finite))
      continue;
    change.push_back({1, id});
    return graph.sum(change);
  }
  const Term result = graph.sum(terms);
  long_sums_.push_front(result.node);
  if (long_sums_.size() > kRemembered) long_sums_.pop_back();
  return result;
}

}  // namespace gne
