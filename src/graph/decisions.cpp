#include "graph/decisions.h"

#include <array>

namespace gne {

namespace {

Signs signs_of(Interval range) {
  return static_cast<Signs>((range.lower >= 0 ? 0 : kNegative) |
                            (range.upper <= 0 ? 0 : kPositive));
}

Interval range_with(Signs signs) {
  return {(signs & kNegative) != 0 ? -kInfinity : 0, (signs & kPositive) != 0 ? kInfinity : 0};
}

// What must be the same as in R: nothing, whether a value is negative, 0 or positive, or all of it.
enum class Need : std::uint8_t { kNothing, kSign, kValue };

// Whether the signs of the operands settle the sign of the result.
bool follows_signs(Op op) {
  return op == Op::kProduct || op == Op::kGatedProduct || op == Op::kQuotient ||
         op == Op::kSquare || op == Op::kSqrt || is_switch(op);
}

// What an operation asks of its first operand, whoever uses its result.
Need need_of_first(const Graph& graph, const Node& node, Signs signs) {
  if (node.op == Op::kPower) {
    const Term exponent = graph.operand(node.b);
    const bool is_polynomial = exponent.is_constant() && exponent.weight >= 0 &&
                               exponent.weight == std::round(exponent.weight);
    return is_polynomial ? Need::kNothing : Need::kSign;
  }
  // Far from 0, the last digit of its operand decides where in its period a wave is.
  if (is_periodic(node.op)) return Need::kValue;
  // These have poles away from 0.
  if (node.op == Op::kGamma || node.op == Op::kLogGamma || node.op == Op::kPolygamma) {
    return (signs & kNegative) != 0 ? Need::kValue : Need::kSign;
  }
  const Interval domain = operation(node.op).domain;
  Need need = Need::kNothing;
  for (const double edge : {domain.lower, domain.upper}) {
    if (std::isinf(edge) || !range_with(signs).contains(edge)) continue;
    need = std::max(need, edge == 0 ? Need::kSign : Need::kValue);
  }
  return need;
}

// What each node needs. need_for_sign(sum) tells what the sign of a sum needs of its terms.
template <typename NeedForSign>
std::vector<Need> find_needs(const Graph& graph, const Terms& guards,
                             const std::vector<Signs>& signs, const NeedForSign& need_for_sign) {
  std::vector<Need> needs = large_vector(graph.size(), Need::kNothing);
  const auto require = [&needs](NodeId id, Need need) { needs[id] = std::max(needs[id], need); };
  for (const Term guard : guards) require(guard.node, Need::kSign);
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    const Node& node = graph[id];
    Need& need = needs[id];
    if (node.op == Op::kSum) {
      if (need == Need::kSign && node.b > 1) need = need_for_sign(id);
      // A sum that was not recorded in R's order differs from R's, whatever its terms are.
      const bool is_in_vain = need == Need::kValue && node.b > 1 && !node.rounds_as_r();
      if (need == Need::kNothing || is_in_vain) continue;
      graph.for_each_operand(id, [&](NodeId operand) { require(operand, need); });
      continue;
    }
    const bool has_positive_base = node.op == Op::kPower && (signs[node.a] & kNegative) == 0;
    if (need == Need::kSign && node.op == Op::kExp) continue;
    if (need == Need::kSign && !follows_signs(node.op) && !has_positive_base) need = Need::kValue;
    require(node.a, is_gate(node.op) ? Need::kSign
                                     : std::max(need, need_of_first(graph, node, signs[node.a])));
    require(node.b, need);
    if (node.op == Op::kQuotient) require(node.b, Need::kSign);
    // A negative number has a power only where the exponent is whole, and 0^0 is 1.
    if (node.op == Op::kPower) require(node.b, has_positive_base ? Need::kSign : Need::kValue);
  }
  return needs;
}

// The ranges of the nodes that have a need. Those of the others follow from their signs.
std::vector<Interval> find_needed_ranges(const Graph& graph, const std::vector<Need>& needs,
                                         const std::vector<Signs>& signs, const Vector& lower,
                                         const Vector& upper) {
  std::vector<Interval> ranges = large_vector<Interval>(graph.size());
  std::transform(signs.begin(), signs.end(), ranges.begin(), range_with);
  ranges[kOne] = exactly(1);
  for (Index j = 0; j < lower.size(); ++j) ranges[j + 1] = {lower[j], upper[j]};
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (needs[id] == Need::kNothing || is_special(node.op)) continue;
    Interval range;
    if (node.op != Op::kSum) range = enclose(node.op, ranges[node.a], ranges[node.b]).value;
    for (int k = 0; node.op == Op::kSum && k < node.b; ++k) {
      const Term term = graph.term(node, k);
      range += term.is_constant() ? exactly(term.weight) : term.weight * ranges[term.node];
    }
    range = intersection(range, ranges[id]);
    if (!range.is_empty()) ranges[id] = range;
  }
  return ranges;
}

// Terms of one sign cannot cancel, and with a constant among them their sum is not 0 either.
// Without one, a difference that is 0 could be rearranged into -0, by which a division differs.
Need need_of_one_sign(const Graph& graph, NodeId sum) {
  Need need = Need::kSign;
  for (int k = 0; k < graph[sum].b; ++k) {
    const Term term = graph.term(graph[sum], k);
    if (term.is_constant()) return Need::kNothing;
    if (term.weight < 0) need = Need::kValue;
  }
  return need;
}

// Terms can cancel only if those of one sign can come close to outweighing those of the other.
Need need_by_ranges(const Graph& graph, NodeId sum, const std::vector<Interval>& ranges) {
  constexpr double kClearMargin = 1e-6;
  double most_negative = 0;
  double most_positive = 0;
  for (int k = 0; k < graph[sum].b; ++k) {
    const Term term = graph.term(graph[sum], k);
    const Interval range = term.weight * ranges[term.node];
    most_negative += std::max(0.0, -range.lower);
    most_positive += std::max(0.0, range.upper);
  }
  if (most_negative == 0 || most_positive == 0) return need_of_one_sign(graph, sum);
  const bool is_clear = ranges[sum].lower > kClearMargin * most_negative ||
                        -ranges[sum].upper > kClearMargin * most_positive;
  return is_clear ? Need::kNothing : Need::kValue;
}

}  // namespace

std::vector<Signs> find_signs(const Graph& graph, const Vector& lower, const Vector& upper) {
  std::vector<Signs> signs = large_vector(graph.size(), kEitherSign);
  signs[kOne] = kPositive;
  for (Index j = 0; j < lower.size(); ++j) signs[j + 1] = signs_of({lower[j], upper[j]});
  // The table of operations is asked once for each operation and pair of operands' signs.
  std::array<std::optional<Signs>, std::size_t{kOpCount} * kSignsCount * kSignsCount> known;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.op == Op::kSum) {
      constexpr std::array<Signs, kSignsCount> kOpposite{kOnlyZero, kPositive, kNegative,
                                                         kEitherSign};
      int found = kOnlyZero;
      for (int k = 0; k < node.b; ++k) {
        const Term term = graph.term(node, k);
        found |= term.weight < 0 ? kOpposite[signs[term.node]] : signs[term.node];
      }
      signs[id] = static_cast<Signs>(found);
      continue;
    }
    const Signs a = signs[node.a];
    const Signs b = signs[node.b];
    std::optional<Signs>& result =
        known[(static_cast<int>(node.op) * kSignsCount + a) * kSignsCount + b];
    if (!result) {
      result = is_special(node.op) ? kEitherSign
                                   : signs_of(enclose(node.op, range_with(a), range_with(b)).value);
    }
    signs[id] = *result;
  }
  return signs;
}

std::vector<bool> find_deciding_nodes(const Graph& graph, const Terms& guards, const Vector& lower,
                                      const Vector& upper) {
  // Signs cost little to find, and in most games they show that nothing can cancel.
  std::vector<Signs> signs = find_signs(graph, lower, upper);
  const std::vector<Need> first = find_needs(graph, guards, signs, [&](NodeId sum) {
    return signs[sum] == kEitherSign ? Need::kValue : need_of_one_sign(graph, sum);
  });
  std::vector<bool> decides(graph.size());
  if (std::find(first.begin() + graph.inputs() + 1, first.end(), Need::kValue) == first.end()) {
    return decides;
  }
  // Ranges show it for more, such as 1 - x / 2 with x below 1.
  const std::vector<Interval> ranges = find_needed_ranges(graph, first, signs, lower, upper);
  std::transform(ranges.begin(), ranges.end(), signs.begin(), signs_of);
  const std::vector<Need> needs = find_needs(
      graph, guards, signs, [&](NodeId sum) { return need_by_ranges(graph, sum, ranges); });
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    decides[id] = needs[id] == Need::kValue && graph[id].rounds_as_r();
  }
  return decides;
}

}  // namespace gne
