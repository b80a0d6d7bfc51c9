#include "graph/graph.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "core/spread.h"

namespace gne {

namespace {

constexpr std::size_t kFirstTableSize = 64;
constexpr std::size_t kLargestTableSize = std::size_t{1} << 18;
constexpr std::size_t kWays = 8;
constexpr std::size_t kShortSum = 8;
constexpr double kLargestExpandedPower = 8;

std::uint64_t bits_of(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

}  // namespace

// Short sums keep their order, so that like sums of a vector line up term by term.
std::size_t merge_terms(Term* terms, std::size_t count) {
  const auto by_node = [](Term a, Term b) { return a.node < b.node; };
  const bool sorted = count > kShortSum;
  if (sorted && !std::is_sorted(terms, terms + count, by_node)) {
    std::stable_sort(terms, terms + count, by_node);
  }
  std::size_t kept = 0;
  for (std::size_t k = 0; k < count; ++k) {
    std::size_t same = sorted && kept > 0 ? kept - 1 : 0;
    while (same < kept && terms[same].node != terms[k].node) ++same;
    if (same < kept) {
      terms[same].weight += terms[k].weight;
    } else {
      terms[kept++] = terms[k];
    }
  }
  return std::remove_if(terms, terms + kept, [](Term term) { return term.is_zero(); }) - terms;
}

Graph::Graph(int inputs) : inputs_(inputs) {
  for (int k = 0; k <= inputs; ++k) nodes_.push_back({Op::kInput, kOne, kOne});
}

Term Graph::operand(NodeId id) const {
  const Node& node = nodes_[id];
  if (node.op == Op::kSum && node.b == 1 && operands_[node.a] == kOne) return term(node, 0);
  return {1, id};
}

Term Graph::add(Term a, Term b) {
  std::array<Term, 2> both{a, b};
  return sum(both.data(), both.size());
}

Term Graph::sum(Term* terms, std::size_t count) {
  count = merge_terms(terms, count);
  if (count == 0) return {};
  if (count == 1) return terms[0];
  return {1, intern_sum(terms, count)};
}

Term Graph::apply(Op op, Term a, Term b) {
  if (a.is_constant() && b.is_constant()) return constant(value_of(op, a.weight, b.weight));
  switch (op) {
    case Op::kSquare:
      return {a.weight * a.weight, intern(op, a.node, kOne)};
    case Op::kAbs:
      return {std::abs(a.weight), intern(op, a.node, kOne)};
    case Op::kMax:
    case Op::kMin:
      return extremum(op, a, b);
    case Op::kProduct:
    case Op::kGatedProduct:
      return product(op, a, b);
    case Op::kQuotient:
      if (b.is_constant()) return (1 / b.weight) * a;
      if (a.is_zero()) return {};
      return {a.weight / b.weight, intern(op, a.node, b.node)};
    case Op::kPower:
      return power(a, b);
    case Op::kIfPositive:
    case Op::kUnlessPositive:
      return gate(op, a, b);
    default: {
      const NodeId first = as_node(a);
      return {1, intern(op, first, as_node(b))};
    }
  }
}

Term Graph::product(Op op, Term a, Term b) {
  if (a.is_constant()) return a.weight * b;
  if (b.is_constant()) return b.weight * a;
  const double weight = a.weight * b.weight;
  if (op == Op::kGatedProduct) return {weight, intern(op, a.node, b.node)};
  if (a.node == b.node) return {weight, intern(Op::kSquare, a.node, kOne)};
  return {weight, intern(op, std::min(a.node, b.node), std::max(a.node, b.node))};
}

Term Graph::power(Term base, Term exponent) {
  const double p = exponent.weight;
  if (exponent.is_constant() && p == 0.5) return apply(Op::kSqrt, base);
  if (!exponent.is_constant() || p != std::round(p) || std::abs(p) > kLargestExpandedPower) {
    const NodeId first = as_node(base);
    return {1, intern(Op::kPower, first, as_node(exponent))};
  }
  Term result = constant(1);
  for (int left = static_cast<int>(std::abs(p)); left > 0; left /= 2) {
    if (left % 2 == 1) result = multiply(result, base);
    if (left > 1) base = apply(Op::kSquare, base);
  }
  return p < 0 ? divide(constant(1), result) : result;
}

Term Graph::extremum(Op op, Term a, Term b) {
  if (a.is_constant()) std::swap(a, b);
  const double neutral = op == Op::kMax ? -kInfinity : kInfinity;
  if (b.is_constant() ? b.weight == neutral : a.node == b.node && a.weight == b.weight) return a;
  // max(w * a, 0) is |w| * max(sign(w) * a, 0), so that multiples share one kink.
  const double weight = b.is_zero() && std::isfinite(a.weight) ? std::abs(a.weight) : 1;
  a.weight /= weight;
  const NodeId first = as_node(a);
  return {weight, intern(op, first, as_node(b))};
}

Term Graph::gate(Op op, Term condition, Term value) {
  if (condition.is_constant()) {
    const double open = value_of(op, condition.weight, 1);
    return open == 0 ? Term{} : open * value;
  }
  if (value.is_zero()) return {};
  // ifelse(a > 0, a, 0) is a kink, and not a jump.
  if (value.node == condition.node && std::isfinite(value.weight / condition.weight)) {
    const Op side = op == Op::kIfPositive ? Op::kMax : Op::kMin;
    return value.weight / condition.weight * extremum(side, condition, {});
  }
  NodeId switch_node = condition.weight > 0 ? condition.node : as_node(condition);
  // A condition that is itself the indicator of a comparison gives way to that comparison.
  const Node inner = nodes_[switch_node];
  if (is_gate(inner.op) && inner.b == kOne) {
    switch_node = inner.a;
    op = inner.op == op ? Op::kIfPositive : Op::kUnlessPositive;
  }
  if (!std::isfinite(value.weight)) return {1, intern(op, switch_node, as_node(value))};
  return {value.weight, intern(op, switch_node, value.node)};
}

NodeId Graph::as_node(Term term) { return term.weight == 1 ? term.node : intern_sum(&term, 1); }

// The entry of an equal node, or else an empty one to fill. `newest` is the latest operand.
template <typename Equal>
Graph::Known& Graph::look_up(std::uint32_t hash, NodeId newest, const Equal& equal) {
  const auto bucket_of = [this](std::uint32_t key) {
    return &known_[key & (known_.size() - kWays)];
  };
  if (4 * interned_ >= known_.size() && known_.size() < kLargestTableSize) {
    std::vector<Known> old(std::max(kFirstTableSize, 4 * known_.size()));
    old.swap(known_);
    for (const Known& entry : old) {
      if (entry.node == kOne) continue;
      Known* way = bucket_of(entry.hash);
      while (way->node != kOne) ++way;
      *way = entry;
    }
  }
  Known* bucket = bucket_of(hash);
  // No node can have an operand that was never used. Once the table is full, knowing that saves
  // waiting for memory.
  const bool is_new = newest > newest_operand_ && interned_ > kLargestTableSize;
  newest_operand_ = std::max(newest_operand_, newest);
  for (Known* way = bucket; way < bucket + kWays && !is_new; ++way) {
    if (way->node == kOne || (way->hash == hash && equal(nodes_[way->node]))) return *way;
  }
  Known& forgotten = bucket[interned_ % kWays];
  forgotten.node = kOne;
  return forgotten;
}

NodeId Graph::append(Node node) {
  if (entries() > kMaxGraphEntries) {
    throw std::length_error("the functions need more than 300 million elementary operations");
  }
  ++interned_;
  nodes_.push_back(node);
  return size() - 1;
}

NodeId Graph::intern(Op op, NodeId a, NodeId b) {
  const std::uint64_t pair = (static_cast<std::uint64_t>(a) << 32) | static_cast<std::uint32_t>(b);
  const auto hash = static_cast<std::uint32_t>(scramble(pair * kOpCount + static_cast<int>(op)));
  Known& entry = look_up(hash, std::max(a, b), [&](const Node& node) {
    return node.op == op && node.a == a && node.b == b;
  });
  if (entry.node == kOne) entry = {hash, append({op, a, b})};
  return entry.node;
}

NodeId Graph::intern_sum(const Term* terms, std::size_t count) {
  std::uint64_t mixed = 0;
  NodeId newest = kOne;
  for (std::size_t k = 0; k < count; ++k) {
    mixed = mixed * 31 + scramble(bits_of(terms[k].weight) + terms[k].node);
    newest = std::max(newest, terms[k].node);
  }
  const auto hash = static_cast<std::uint32_t>(mixed);
  Known& entry = look_up(hash, newest, [&](const Node& node) {
    if (node.op != Op::kSum || static_cast<std::size_t>(node.b) != count) return false;
    for (int k = 0; k < node.b; ++k) {
      const Term old = term(node, k);
      if (old.node != terms[k].node || old.weight != terms[k].weight) return false;
    }
    return true;
  });
  if (entry.node != kOne) return entry.node;
  entry = {hash,
           append({Op::kSum, static_cast<NodeId>(weights_.size()), static_cast<NodeId>(count)})};
  for (std::size_t k = 0; k < count; ++k) {
    weights_.push_back(terms[k].weight);
    operands_.push_back(terms[k].node);
  }
  return entry.node;
}

void Graph::truncate(NodeId size) {
  const Node* first_sum = std::find_if(nodes_.begin() + size, nodes_.end(),
                                       [](const Node& node) { return node.op == Op::kSum; });
  if (first_sum != nodes_.end()) {
    weights_.truncate(first_sum->a);
    operands_.truncate(first_sum->a);
  }
  nodes_.truncate(size);
  known_ = std::vector<Known>();
  interned_ = 0;
}

}  // namespace gne
