#include "graph/ranges.h"

#include "graph/enclosures.h"

namespace gne {

namespace {

// Each term of a sum lies within the sum's range less the ranges of the other terms.
void narrow_terms(const Graph& graph, NodeId id, NodeRanges& ranges, std::vector<Interval>& after) {
  const Node& node = graph[id];
  after.assign(node.b + 1, {});
  for (int k = node.b - 1; k >= 0; --k) {
    after[k] = after[k + 1] + range_of(graph.term(node, k), ranges);
  }
  if (ranges[id].lower <= after[0].lower && ranges[id].upper >= after[0].upper) return;
  Interval before;
  for (int k = 0; k < node.b; ++k) {
    const Term term = graph.term(node, k);
    const Interval allowed = (ranges[id] - (before + after[k + 1])) / exactly(term.weight);
    before += range_of(term, ranges);
    if (!term.is_constant()) ranges[term.node] = intersection(ranges[term.node], allowed);
  }
}

}  // namespace

Box box_at(ConstVectorRef point) {
  Box box(point.size());
  for (Index j = 0; j < point.size(); ++j) box[j] = exactly(point[j]);
  return box;
}

NodeRanges find_ranges(const Graph& graph, const Box& box) {
  NodeRanges ranges = large_vector<Interval>(graph.size());
  ranges[kOne] = exactly(1);
  std::copy(box.begin(), box.end(), ranges.begin() + 1);
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node& node = graph[id];
    Interval& range = ranges[id];
    if (node.op != Op::kSum) range = enclose(node.op, ranges[node.a], ranges[node.b]).value;
    for (int k = 0; node.op == Op::kSum && k < node.b && !range.is_empty(); ++k) {
      const Term term = graph.term(node, k);
      range = ranges[term.node].is_empty() ? kEmpty : range + scaled_term(term, ranges[term.node]);
    }
  }
  return ranges;
}

bool narrow_operands(const Graph& graph, NodeRanges& ranges) {
  std::vector<Interval> after;
  const NodeRanges given = find_ranges(graph, Box(&ranges[1], &ranges[1] + graph.inputs()));
  for (NodeId id = graph.size() - 1; id > kOne; --id) {
    const Interval range = ranges[id];
    // A node that nothing narrowed may lie on a branch not taken, and says nothing.
    if (range.lower == given[id].lower && range.upper == given[id].upper) continue;
    if (range.is_empty()) return false;
    const Node& node = graph[id];
    const auto narrow = [&ranges](NodeId operand, Interval allowed) {
      if (operand != kOne) ranges[operand] = intersection(ranges[operand], allowed);
    };
    if (node.op == Op::kSum) narrow_terms(graph, id, ranges, after);
    if (node.op == Op::kSquare || node.op == Op::kAbs) {
      const double reach = node.op == Op::kAbs ? range.upper : sqrt_range(range).upper;
      narrow(node.a, {-reach, reach});
    }
    if (node.op == Op::kSqrt) narrow(node.a, square(range));
    if (node.op == Op::kMax || node.op == Op::kMin) {
      const Interval side = range + (node.op == Op::kMax ? -kNonNegative : kNonNegative);
      narrow(node.a, side);
      narrow(node.b, side);
    }
  }
  return true;
}

NodeRanges pull_back_ranges(const Graph& graph, const NodeRanges& ranges, NodeRanges seeds) {
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    if (seeds[id].is_zero()) continue;
    const Node& node = graph[id];
    if (node.op == Op::kSum) {
      for (int k = 0; k < node.b; ++k) {
        const Term term = graph.term(node, k);
        seeds[term.node] += term.weight * seeds[id];
      }
    } else {
      const Enclosure enclosure = enclose(node.op, ranges[node.a], ranges[node.b]);
      seeds[node.a] += enclosure.by_a * seeds[id];
      seeds[node.b] += enclosure.by_b * seeds[id];
    }
  }
  return seeds;
}

Regularity regularity_within(Op op, const Enclosure& enclosure, Interval a, bool is_a_affine) {
  if (enclosure.regularity != Regularity::kConvexDomain || is_a_affine) return enclosure.regularity;
  const Interval domain = op == Op::kPower ? kNonNegative : operation(op).domain;
  return a.lower < domain.lower || a.upper > domain.upper ? Regularity::kBroken
                                                          : Regularity::kConvexDomain;
}

}  // namespace gne
