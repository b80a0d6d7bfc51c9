#include "graph/expansion.h"

#include <set>

namespace gne {

namespace {

// Products of long sums that would pass this stay whole.
constexpr std::size_t kMostMonomials = 2000000;

template <typename Entry, typename Key>
void merge_by(std::vector<Entry>& entries, const Key& key) {
  std::stable_sort(entries.begin(), entries.end(),
                   [&](const Entry& a, const Entry& b) { return key(a) < key(b); });
  std::size_t kept = 0;
  for (const Entry& entry : entries) {
    if (kept > 0 && key(entries[kept - 1]) == key(entry)) {
      entries[kept - 1].weight += entry.weight;
    } else {
      entries[kept++] = entry;
    }
  }
  entries.resize(kept);
  const auto is_zero = [](const Entry& entry) { return entry.weight == 0; };
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_zero), entries.end());
}

void add_product(double weight, const LinearForm& a, const LinearForm& b, Expansion& sum) {
  sum.linear.constant += weight * a.constant * b.constant;
  for (const Coefficient& y : b.entries) {
    sum.linear.entries.push_back({y.variable, weight * a.constant * y.weight});
  }
  for (const Coefficient& x : a.entries) {
    sum.linear.entries.push_back({x.variable, weight * b.constant * x.weight});
    for (const Coefficient& y : b.entries) {
      sum.quadratic.push_back({std::min(x.variable, y.variable), std::max(x.variable, y.variable),
                               weight * x.weight * y.weight});
    }
  }
}

}  // namespace

void merge_entries(std::vector<Coefficient>& entries) {
  merge_by(entries, [](const Coefficient& entry) { return entry.variable; });
}

std::vector<NodeId> operations_behind(const Graph& graph, const Terms& terms) {
  std::set<NodeId> nodes;
  const auto add = [&](NodeId id) {
    if (id > graph.inputs()) nodes.insert(id);
  };
  for (const Term term : terms) add(term.node);
  for (auto node = nodes.end(); node != nodes.begin();) graph.for_each_operand(*--node, add);
  return {nodes.begin(), nodes.end()};
}

Expander::Expander(const Graph& graph) : graph_(graph), shapes_(find_shapes(graph)) {}

Terms Expander::take_linear_part(Term whole, LinearForm& linear) const {
  Terms others;
  for (const Term term : summands(graph_, whole)) {
    if (term.is_constant()) {
      linear.constant += term.weight;
    } else if (term.node <= graph_.inputs() && std::isfinite(term.weight)) {
      linear.entries.push_back({term.node - 1, term.weight});
    } else {
      others.push_back(term);
    }
  }
  return others;
}

void Expander::add(Term term, bool products, Expansion& sum) {
  for (const Term other : take_linear_part(term, sum.linear)) {
    if (products && shapes_[other.node].degree == 2) {
      const Node node = graph_[other.node];
      LinearForm a;
      LinearForm b;
      const bool is_affine =
          take_linear_part({1, node.a}, a).empty() &&
          take_linear_part({1, node.op == Op::kSquare ? node.a : node.b}, b).empty();
      monomials_ += a.entries.size() * b.entries.size();
      if (is_affine && monomials_ <= kMostMonomials &&
          std::isfinite(other.weight + a.constant + b.constant)) {
        add_product(other.weight, a, b, sum);
        continue;
      }
    }
    sum.rest.push_back(other);
  }
  merge_entries(sum.linear.entries);
  merge_by(sum.quadratic, [](const Monomial& m) { return std::pair(m.first, m.second); });
}

}  // namespace gne
