// An expression graph of scalars. Operands always come before their users, so every pass is a
// loop and none recurses.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/growing_array.h"
#include "graph/operations.h"

namespace gne {

using NodeId = std::int32_t;

// Node 0 is the number 1; the inputs follow it.
inline constexpr NodeId kOne = 0;
inline constexpr std::size_t kMaxGraphEntries = 300000000;
inline constexpr int kNodesBetweenPolls = 65536;

// weight * node. Constants and multiples of a node thus need no node of their own.
struct Term {
  double weight = 0;
  NodeId node = kOne;

  bool is_constant() const { return node == kOne; }
  bool is_zero() const { return weight == 0; }
};
using Terms = std::vector<Term>;

inline Term constant(double value) { return {value, kOne}; }
inline Term operator*(double factor, Term term) {
  if (factor == 0 && !term.is_constant()) return constant(factor * term.weight);
  return {factor * term.weight, term.node};
}

// How a node's value is rounded. All but the first follow R to the last digit: see r_arithmetic.h.
enum class Rounding : std::uint8_t {
  kAny,       // in any way, so that the node may be rearranged by algebra
  kStepwise,  // as by R's operators and functions. A sum has one term or two
  kDivided,   // a sum of one term, whose weight stands for a division by Graph::divisor()
  kTotal,     // as by sum()
  kMean,      // as by mean() of the terms' nodes
};

// For a sum, `a` is the position of its first term and `b` their number.
struct Node {
  Op op;
  Rounding rounding;
  NodeId a;
  NodeId b;

  bool rounds_as_r() const { return rounding != Rounding::kAny; }
};

// Where a graph looks for a node that is equal to a new one.
enum class Sharing : std::uint8_t {
  kNone,     // nowhere, which saves time and memory
  kSampled,  // in a table, for a few nodes among many that are not shared
  kFull,
};

class Graph {
 public:
  explicit Graph(int inputs = 0);

  static Term input(Index position) { return {1, static_cast<NodeId>(position + 1)}; }
  int inputs() const { return inputs_; }
  NodeId size() const { return static_cast<NodeId>(nodes_.size()); }
  std::size_t entries() const { return nodes_.size() + weights_.size(); }
  // The number of operations in one evaluation.
  double operations() const { return static_cast<double>(entries()); }
  const Node& operator[](NodeId id) const { return nodes_[id]; }
  Term term(const Node& sum, int k) const { return {weights_[sum.a + k], operands_[sum.a + k]}; }
  double divisor(const Node& divided) const { return weights_[divided.a + 1]; }

  bool has(bool (*is_wanted)(Op)) const {
    return std::any_of(nodes_.begin() + inputs_, nodes_.end(),
                       [is_wanted](const Node& node) { return is_wanted(node.op); });
  }

  template <typename Visitor>
  void for_each_operand(NodeId id, const Visitor& visit) const {
    const Node node = nodes_[id];
    if (node.op == Op::kSum) {
      for (int k = 0; k < node.b; ++k) visit(operands_[node.a + k]);
    } else if (node.op != Op::kInput) {
      visit(node.a);
      visit(node.b);
    }
  }

  // These fold constants and reuse an equal node. They throw std::length_error when the graph
  // outgrows kMaxGraphEntries. `sum` reorders its argument.
  Term apply(Op op, Term a, Term b = constant(1));
  Term sum(Terms& terms) { return sum(terms.data(), terms.size()); }
  Term add(Term a, Term b);
  Term subtract(Term a, Term b) { return add(a, -1 * b); }
  Term multiply(Term a, Term b) { return apply(Op::kProduct, a, b); }
  Term divide(Term a, Term b) { return apply(Op::kQuotient, a, b); }
  // The node as a term, which is a constant if the node is.
  Term operand(NodeId id) const {
    const Node& node = nodes_[id];
    if (node.op == Op::kSum && node.b == 1 && operands_[node.a] == kOne) return term(node, 0);
    return {1, id};
  }

  // These add a node just as it is given, unless the graph has an equal one.
  NodeId intern(Op op, NodeId a, NodeId b, Rounding rounding = Rounding::kAny) {
    return find_or_append({op, rounding, a, b}, std::max(a, b));
  }
  NodeId intern_sum(const Term* terms, std::size_t count, Rounding rounding = Rounding::kAny);
  NodeId intern_divided(NodeId dividend, double divisor);

  // A node is found again only under the kind of sharing that it was added with.
  void set_sharing(Sharing sharing) { sharing_ = sharing; }

  // Forgets the nodes from `size` on, and the memory that only building needs.
  void truncate(NodeId size);

 private:
  struct Known {
    std::uint32_t hash = 0;
    NodeId node = kOne;
  };
  // Short lists of the nodes that have the same latest operand.
  struct Links {
    NodeId last_user;
    NodeId previous;
  };

  Term sum(Term* terms, std::size_t count);
  Term product(Op op, Term a, Term b);
  Term power(Term base, Term exponent);
  Term extremum(Op op, Term a, Term b);
  Term gate(Op op, Term condition, Term value);
  NodeId as_node(Term term);
  NodeId find_or_append(Node node, NodeId latest);
  NodeId find_equal(NodeId latest);
  NodeId find_among_users(NodeId id, NodeId latest);
  [[noreturn]] static void refuse_size();
  NodeId look_up(NodeId id);
  bool are_equal(const Node& one, const Node& other) const;
  std::uint32_t hash_of(const Node& node) const;

  int inputs_;
  Sharing sharing_ = Sharing::kFull;
  GrowingArray<Node> nodes_;
  GrowingArray<double> weights_;
  GrowingArray<NodeId> operands_;
  GrowingArray<Links> links_;
  // The nodes of longer lists. Sharing only saves work, so this table stops growing at a
  // size that fits the processor's cache and then forgets old nodes.
  std::vector<Known> known_;
  std::size_t interned_ = 0;
};

// Most nodes are the first user of their latest operand, which shows at once that they are new.
inline NodeId Graph::find_or_append(Node node, NodeId latest) {
  if (entries() > kMaxGraphEntries) refuse_size();
  const NodeId id = size();
  nodes_.push_back(node);
  if (sharing_ == Sharing::kNone) return id;
  const bool is_linked = sharing_ == Sharing::kFull && links_.size() + 1 == nodes_.size();
  if (!is_linked || latest == kOne || links_[latest].last_user != kOne) return find_equal(latest);
  links_[latest].last_user = id;
  links_.push_back({kOne, kOne});
  return id;
}

inline NodeId Graph::intern_sum(const Term* terms, std::size_t count, Rounding rounding) {
  const auto first = static_cast<NodeId>(weights_.size());
  double* weights = weights_.extend(count);
  NodeId* operands = operands_.extend(count);
  NodeId latest = kOne;
  for (std::size_t k = 0; k < count; ++k) {
    weights[k] = terms[k].weight;
    operands[k] = terms[k].node;
    latest = std::max(latest, terms[k].node);
  }
  const auto counted = static_cast<NodeId>(rounding == Rounding::kDivided ? 1 : count);
  return find_or_append({Op::kSum, rounding, first, counted}, latest);
}

// Merges the terms of each node and drops zeros. Returns how many are left.
std::size_t merge_terms(Term* terms, std::size_t count);

}  // namespace gne
