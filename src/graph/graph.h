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
  NodeId intern(Op op, NodeId a, NodeId b, Rounding rounding = Rounding::kAny);
  NodeId intern_sum(const Term* terms, std::size_t count, Rounding rounding = Rounding::kAny);
  NodeId intern_divided(NodeId dividend, double divisor);

  // While this is off, every node is taken to be new, and is not found again later. That saves the
  // time and the memory of looking for an equal one.
  void set_sharing(bool is_on) { is_sharing_ = is_on; }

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
  NodeId find_or_append(const Node& node, NodeId latest);
  NodeId look_up(const Node& node, NodeId id);
  bool are_equal(const Node& one, const Node& other) const;
  std::uint32_t hash_of(const Node& node) const;

  int inputs_;
  bool is_sharing_ = true;
  GrowingArray<Node> nodes_;
  GrowingArray<double> weights_;
  GrowingArray<NodeId> operands_;
  GrowingArray<Links> links_;
  // The nodes of longer lists. Sharing only saves work, so this table stops growing at a
  // size that fits the processor's cache and then forgets old nodes.
  std::vector<Known> known_;
  std::size_t interned_ = 0;
};

// Merges the terms of each node and drops zeros. Returns how many are left.
std::size_t merge_terms(Term* terms, std::size_t count);

}  // namespace gne
