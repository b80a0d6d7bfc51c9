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

std::vector<bool> find_deciding_nodes(const Graph& graph, const Terms& guards,
                                      const std::vector<Signs>& signs) {
  std::vector<Need> needs = large_vector(graph.size(), Need::kNothing);
  const auto require = [&needs](NodeId id, Need need) { needs[id] = std::max(needs[id], need); };
  for (const Term guard : guards) require(guard.node, Need::kSign);
  std::vector<bool> decides(graph.size());
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    const Node& node = graph[id];
    Need need = needs[id];
    if (node.op == Op::kSum) {
      if (need == Need::kNothing) continue;
      // Rounding can change the sign of a sum only if its terms can cancel.
      if (need == Need::kSign && node.b > 1 && signs[id] == kEitherSign) need = Need::kValue;
      // A sum that was not recorded in R's order differs from R's, whatever its terms are.
      if (need == Need::kValue && node.b > 1 && !node.rounds_as_r()) continue;
      graph.for_each_operand(id, [&](NodeId operand) { require(operand, need); });
    } else {
      const bool is_positive_power = node.op == Op::kPower && (signs[node.a] & kNegative) == 0;
      if (need == Need::kSign && !follows_signs(node.op)) {
        need = node.op == Op::kExp || is_positive_power ? Need::kNothing : Need::kValue;
      }
      require(node.a, is_gate(node.op) ? Need::kSign
                                       : std::max(need, need_of_first(graph, node, signs[node.a])));
      require(node.b, need);
      if (node.op == Op::kQuotient) require(node.b, Need::kSign);
      // A negative number has a power only where the exponent is whole, and 0^0 is 1.
      if (node.op == Op::kPower) require(node.b, is_positive_power ? Need::kSign : Need::kValue);
      if (is_positive_power && needs[id] == Need::kSign) require(node.a, Need::kSign);
    }
    decides[id] = need == Need::kValue && node.rounds_as_r();
  }
  return decides;
}

}  // namespace gne
