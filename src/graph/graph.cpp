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
constexpr int kListedUsers = 6;
constexpr int kLongestMovedSum = 16;
constexpr NodeId kManyUsers = -1;  // in place of a list that grew too long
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
  // In most sums no node comes twice and no weight is 0, so that nothing needs to move.
  std::size_t kept = 0;
  for (std::uint64_t seen = 0; kept < count && !terms[kept].is_zero(); ++kept) {
    const NodeId node = terms[kept].node;
    const std::uint64_t bit = std::uint64_t{1} << ((node * 0x9E3779B97F4A7C15ULL) >> 58);
    if (sorted ? kept > 0 && node == terms[kept - 1].node : (seen & bit) != 0) break;
    seen |= bit;
  }
  if (kept == count) return count;
  for (std::size_t k = kept; k < count; ++k) {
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
  std::fill_n(nodes_.extend(inputs + 1), inputs + 1, Node{Op::kInput, Rounding::kAny, kOne, kOne});
}

Term Graph::add(Term a, Term b) {
  if (a.node == b.node) a.weight += std::exchange(b.weight, 0);
  if (b.is_zero()) return a.is_zero() ? Term{} : a;
  if (a.is_zero()) return b;
  const std::array<Term, 2> both{a, b};
  return {1, intern_sum(both.data(), both.size())};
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
    case Op::kLog2:
    case Op::kLog10:
      return 1 / std::log(op == Op::kLog2 ? 2.0 : 10.0) * apply(Op::kLog, a);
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
    const double sign = condition.weight > 0 ? 1 : -1;
    return sign * value.weight * extremum(side, {sign, condition.node}, {});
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

bool Graph::are_equal(const Node& one, const Node& other) const {
  if (one.op != other.op || one.b != other.b || one.rounding != other.rounding) return false;
  if (one.op != Op::kSum) return one.a == other.a;
  if (one.rounding == Rounding::kDivided && divisor(one) != divisor(other)) return false;
  for (int k = 0; k < one.b; ++k) {
    const Term ours = term(one, k);
    const Term theirs = term(other, k);
    if (ours.node != theirs.node || ours.weight != theirs.weight) return false;
  }
  return true;
}

std::uint32_t Graph::hash_of(const Node& node) const {
  if (node.op != Op::kSum) {
    const std::uint64_t pair = (static_cast<std::uint64_t>(node.a) << 32) + node.b;
    return static_cast<std::uint32_t>(scramble(pair * kOpCount + static_cast<int>(node.op)));
  }
  std::uint64_t mixed = 0;
  for (int k = 0; k < node.b; ++k) {
    const std::uint64_t bits = bits_of(term(node, k).weight);
    mixed = (mixed ^ bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL + term(node, k).node;
  }
  return static_cast<std::uint32_t>(scramble(mixed));
}

// Returns an equal node from the table, or else enters this one.
NodeId Graph::look_up(NodeId id) {
  const Node& node = nodes_[id];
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
  const std::uint32_t hash = hash_of(node);
  Known* bucket = bucket_of(hash);
  Known* way = bucket;
  for (; way < bucket + kWays && way->node != kOne; ++way) {
    if (way->hash == hash && are_equal(nodes_[way->node], node)) return way->node;
  }
  if (way == bucket + kWays) way = bucket + interned_ % kWays;
  *way = {hash, id};
  ++interned_;
  return id;
}

// Takes the last node back if the graph had an equal one, and returns the one that stays.
NodeId Graph::find_equal(NodeId latest) {
  const NodeId id = size() - 1;
  const NodeId known = sharing_ == Sharing::kFull ? find_among_users(id, latest) : look_up(id);
  if (known == id) return id;
  if (nodes_[id].op == Op::kSum) {
    weights_.resize(nodes_[id].a);
    operands_.resize(nodes_[id].a);
  }
  nodes_.resize(id);
  links_.resize(std::min(links_.size(), nodes_.size()));
  return known;
}

// A node is listed with its latest operand that has few users, where an equal node would be too.
// That reads memory which is close at hand, as the table for the other nodes does not.
NodeId Graph::find_among_users(NodeId id, NodeId latest) {
  const Node& node = nodes_[id];
  if (links_.size() < static_cast<std::size_t>(id)) links_.resize(id);
  links_.push_back({kOne, kOne});
  const auto home_of = [this](const Node& user) {
    NodeId home = kOne;
    // A long sum goes to the table at once, or it would be read again for each of its operands.
    if (user.op == Op::kSum && user.b > kLongestMovedSum) return home;
    for (int k = 0; k < (user.op == Op::kSum ? user.b : 2); ++k) {
      const NodeId used = user.op == Op::kSum ? operands_[user.a + k] : (k == 0 ? user.a : user.b);
      if (links_[used].last_user != kManyUsers) home = std::max(home, used);
    }
    return home;
  };
  const auto list = [this](NodeId user, NodeId home) {
    links_[user].previous = std::exchange(links_[home].last_user, user);
  };
  const NodeId home = links_[latest].last_user == kManyUsers ? home_of(node) : latest;
  if (home == kOne) return look_up(id);
  int users = 0;
  for (NodeId user = links_[home].last_user; user != kOne; user = links_[user].previous, ++users) {
    if (are_equal(nodes_[user], node)) return user;
  }
  list(id, home);
  if (users < kListedUsers) return id;
  for (NodeId next = std::exchange(links_[home].last_user, kManyUsers); next != kOne;) {
    const NodeId user = std::exchange(next, links_[next].previous);
    const NodeId other = home_of(nodes_[user]);
    if (other == kOne) {
      look_up(user);
    } else {
      list(user, other);
    }
  }
  return id;
}

// The divisor is stored as a second term, which the node does not count.
NodeId Graph::intern_divided(NodeId dividend, double divisor) {
  const std::array<Term, 2> stored{Term{1 / divisor, dividend}, constant(divisor)};
  return intern_sum(stored.data(), stored.size(), Rounding::kDivided);
}

void Graph::refuse_size() {
  throw std::length_error("the functions need more than 300 million elementary operations");
}

void Graph::truncate(NodeId size) {
  const Node* first_sum = std::find_if(nodes_.begin() + size, nodes_.end(),
                                       [](const Node& node) { return node.op == Op::kSum; });
  if (first_sum != nodes_.end()) {
    weights_.truncate(first_sum->a);
    operands_.truncate(first_sum->a);
  }
  nodes_.truncate(size);
  links_ = GrowingArray<Links>();
  known_ = std::vector<Known>();
  interned_ = 0;
}

}  // namespace gne
