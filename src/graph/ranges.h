// The range of every node over a box of inputs, and what the ranges of results say of the inputs.
#pragma once

#include <vector>

#include "graph/graph.h"

namespace gne {

using Box = std::vector<Interval>;
using NodeRanges = std::vector<Interval>;

// The range of a term whose node has the given one. A constant is exact.
inline Interval scaled_term(Term term, Interval node) {
  return term.is_constant() ? exactly(term.weight) : term.weight * node;
}

inline Interval range_of(Term term, const NodeRanges& ranges) {
  return ranges[term.node].is_empty() ? kEmpty : scaled_term(term, ranges[term.node]);
}

// A node's range from those of its operands. If it rounds as R does, no allowance is made for any
// other rounding, so that a threshold which is met exactly is decided as R decides it.
Interval range_of_sum(const Graph& graph, const Node& sum, const Interval* ranges);
Enclosure enclose(const Node& node, Interval a, Interval b);

Box box_at(ConstVectorRef point);

// Each range covers the points where its node is defined, and is empty if there are none.
NodeRanges find_ranges(const Graph& graph, const Box& box);

// Narrows the operands of one operation to those at which its value may lie in `result`. Either
// may become empty. An operation with no rule for its inverse narrows `a` to its domain.
void narrow_to_result(Op op, Interval result, Interval& a, Interval& b);

// One backward sweep, which narrows operands to what the ranges of their results allow.
// False if a range becomes empty.
bool narrow_operands(const Graph& graph, NodeRanges& ranges);

// The ranges of the derivatives, in every node, of a sum whose own derivatives `seeds` holds.
NodeRanges pull_back_ranges(const Graph& graph, const NodeRanges& ranges, NodeRanges seeds);

// The same for one term, in the inputs.
Box gradient_ranges(const Graph& graph, const NodeRanges& ranges, Term term);

// An operation whose operand leaves its domain is still regular if that operand is affine, since
// what is left of the box is then convex. Otherwise the domain may fall apart.
Regularity regularity_within(Op op, const Enclosure& enclosure, Interval a, bool is_a_affine);

// The first and second derivatives of a node along a line.
struct Bend {
  Interval first;
  Interval second;
};

inline Bend operator*(double factor, Bend a) { return {factor * a.first, factor * a.second}; }
inline Bend& operator+=(Bend& a, Bend b) { return a = {a.first + b.first, a.second + b.second}; }

inline Bend compose(const Enclosure& e, Bend a, Bend b) {
  return {e.by_a * a.first + e.by_b * b.first,
          e.by_a * a.second + e.by_b * b.second + e.by_aa * square(a.first) +
              e.by_bb * square(b.first) + 2 * (e.by_ab * (a.first * b.first)) +
              e.kink * square(a.first - b.first)};
}

}  // namespace gne
