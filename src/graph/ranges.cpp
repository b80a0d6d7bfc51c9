#include "graph/ranges.h"

#include "graph/enclosures.h"
#include "graph/r_arithmetic.h"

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
  const Interval total = outward(ranges[id].lower, ranges[id].upper);
  Interval before;
  for (int k = 0; k < node.b; ++k) {
    const Term term = graph.term(node, k);
    const Interval allowed = (total - (before + after[k + 1])) / exactly(term.weight);
    before += range_of(term, ranges);
    if (!term.is_constant()) ranges[term.node] = intersection(ranges[term.node], allowed);
  }
}

// The real numbers that may have been rounded, or have underflowed or overflowed, to a `result`.
Interval before_rounding(Interval result) {
  constexpr double kLeast = std::numeric_limits<double>::min();
  constexpr double kMost = std::numeric_limits<double>::max();
  return outward(std::min(result.lower, kMost), std::max(result.upper, -kMost), kSpecialError) +
         Interval{-kLeast, kLeast};
}

// Narrows `a` to the numbers whose absolute value lies in `size`.
void narrow_to_size(Interval size, Interval& a) {
  size = intersection(size, kNonNegative);
  const Interval below = intersection(a, -size);
  const Interval above = intersection(a, size);
  a = hull(below.is_empty() ? kEmpty : below, above.is_empty() ? kEmpty : above);
}

// The numbers that can give `product` when they are multiplied by one in `factor`.
Interval cofactors_of(Interval product, Interval factor) {
  return product.contains(0) && factor.contains(0) ? kWholeLine : product / factor;
}

}  // namespace

void narrow_to_result(Op op, Interval result, Interval& a, Interval& b) {
  const Interval exact = before_rounding(result);
  const auto narrow = [](Interval& operand, Interval allowed) {
    operand = intersection(operand, allowed);
  };
  narrow(a, operation(op).domain);
  switch (op) {
    case Op::kAbs:
      return narrow_to_size(result, a);
    case Op::kSquare:
      return narrow_to_size(sqrt_range(exact), a);
    case Op::kSqrt:
      return narrow(a, square(exact));
    case Op::kExp:
      return narrow(a, log_range(intersection(exact, kNonNegative)));
    case Op::kLog:
      return narrow(a, before_rounding(exp_range(exact)));
    case Op::kLog1p:
      return narrow(a, -1 + before_rounding(exp_range(exact)));
    case Op::kMax:
    case Op::kMin:
      narrow(a, result + (op == Op::kMax ? -kNonNegative : kNonNegative));
      return narrow(b, result + (op == Op::kMax ? -kNonNegative : kNonNegative));
    case Op::kProduct:
      narrow(a, cofactors_of(exact, b));
      if (!a.is_empty()) narrow(b, cofactors_of(exact, a));
      return;
    case Op::kQuotient:
      // A divisor of 0 gives an infinite result whatever the dividend.
      if (!exact.is_finite() && b.contains(0)) return;
      narrow(a, before_rounding(exact * b));
      if (!a.is_empty()) narrow(b, before_rounding(cofactors_of(a, exact)));
      return;
    case Op::kPower:
      if (b.is_point() && b.is_finite() && b.lower != 0 && a.lower >= 0) {
        const auto root = [&b](double power) { return std::pow(power, 1 / b.lower); };
        narrow(a, before_rounding(monotone_range(root, intersection(exact, kNonNegative))));
      }
      return;
    default:
      return;
  }
}

Interval range_of_sum(const Graph& graph, const Node& sum, const Interval* ranges) {
  Interval range;
  for (int k = 0; k < sum.b; ++k) {
    const Term term = graph.term(sum, k);
    if (ranges[term.node].is_empty()) return kEmpty;
    range += scaled_term(term, ranges[term.node]);
  }
  if (!sum.rounds_as_r()) return range;
  const auto end = [&](bool is_upper) {
    return value_of_sum(graph, sum, [&](Term term) {
      return (term.weight > 0) == is_upper ? ranges[term.node].upper : ranges[term.node].lower;
    });
  };
  const Interval exact{end(false), end(true)};
  return exact.is_empty() ? range : exact;
}

Enclosure enclose(const Node& node, Interval a, Interval b) {
  Enclosure enclosure = enclose(node.op, a, b);
  if (node.rounds_as_r() && a.is_point() && b.is_point()) {
    const double value = value_of(node.op, a.lower, b.lower);
    if (enclosure.value.contains(value)) enclosure.value = exactly(value);
  }
  return enclosure;
}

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
    ranges[id] = node.op == Op::kSum ? range_of_sum(graph, node, ranges.data())
                                     : enclose(node, ranges[node.a], ranges[node.b]).value;
  }
  return ranges;
}

bool narrow_operands(const Graph& graph, NodeRanges& ranges) {
  std::vector<Interval> after;
  const NodeRanges given = find_ranges(graph, Box(&ranges[1], &ranges[1] + graph.inputs()));
  for (NodeId id = graph.size() - 1; id > kOne; --id) {
    const Interval range = ranges[id];
    // A node that nothing narrowed may lie on a branch not taken, and says nothing.
    if (given[id].is_empty() || (range.lower == given[id].lower && range.upper == given[id].upper))
      continue;
    if (range.is_empty()) return false;
    const Node& node = graph[id];
    if (node.op == Op::kSum) {
      narrow_terms(graph, id, ranges, after);
    } else if (node.op != Op::kInput) {
      Interval a = ranges[node.a];
      Interval b = ranges[node.b];
      narrow_to_result(node.op, range, a, b);
      if (node.a != kOne) ranges[node.a] = a;
      if (node.b != kOne) ranges[node.b] = intersection(ranges[node.b], b);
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
      const Enclosure enclosure = enclose(node, ranges[node.a], ranges[node.b]);
      seeds[node.a] += enclosure.by_a * seeds[id];
      seeds[node.b] += enclosure.by_b * seeds[id];
    }
  }
  return seeds;
}

Box gradient_ranges(const Graph& graph, const NodeRanges& ranges, Term term) {
  NodeRanges seeds(graph.size());
  seeds[term.node] = exactly(term.weight);
  const NodeRanges all = pull_back_ranges(graph, ranges, std::move(seeds));
  return {all.begin() + 1, all.begin() + 1 + graph.inputs()};
}

Regularity regularity_within(Op op, const Enclosure& enclosure, Interval a, bool is_a_affine) {
  if (enclosure.regularity != Regularity::kConvexDomain || is_a_affine) return enclosure.regularity;
  const Interval domain = op == Op::kPower ? kNonNegative : operation(op).domain;
  return a.lower < domain.lower || a.upper > domain.upper ? Regularity::kBroken
                                                          : Regularity::kConvexDomain;
}

}  // namespace gne
