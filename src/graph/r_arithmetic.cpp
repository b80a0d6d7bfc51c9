#include "graph/r_arithmetic.h"

#include <array>
#include <cstring>
#include <utility>

namespace gne {

namespace {

// Multiplying by a power of two does not round, and nor does it by 0 or an infinity.
bool scales_exactly(double factor) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &factor, sizeof bits);
  constexpr int kSignAndExponentBits = 12;
  return bits << kSignAndExponentBits == 0;
}

// The same value, with a weight that may move out of a product.
inline Term with_exact_weight(Graph& graph, Term term) {
  return std::abs(term.weight) == 1 ? term : Term{1, node_as_in_r(graph, term)};
}

inline Term stepwise(Graph& graph, Op op, NodeId a, NodeId b) {
  return {1, graph.intern(op, a, b, Rounding::kStepwise)};
}

inline Term scale_as_in_r(Graph& graph, double factor, Term term) {
  const bool merges = scales_exactly(factor) || scales_exactly(term.weight);
  return factor * (merges ? term : with_exact_weight(graph, term));
}

// At x = 0, 0 - x is 0 and -x is -0, and a division by them gives infinities of opposite signs.
Term plus_zero(Graph& graph, Term term) {
  if (term.weight >= 0 || term.is_constant()) return term;
  return {1, graph.intern_sum(&term, 1, Rounding::kTotal)};
}

inline Term add_as_in_r(Graph& graph, Term a, Term b) {
  if (b.is_zero()) return std::signbit(b.weight) ? a : plus_zero(graph, a);
  if (a.is_zero()) return std::signbit(a.weight) ? b : plus_zero(graph, b);
  if (a.node == b.node && (a.is_constant() || std::abs(a.weight) == std::abs(b.weight))) {
    return graph.add(a, b);
  }
  const std::array<Term, 2> both{a, b};
  return {1, graph.intern_sum(both.data(), both.size(), Rounding::kStepwise)};
}

inline Term multiply_as_in_r(Graph& graph, Term a, Term b) {
  if (a.is_constant()) return scale_as_in_r(graph, a.weight, b);
  if (b.is_constant()) return scale_as_in_r(graph, b.weight, a);
  a = with_exact_weight(graph, a);
  b = with_exact_weight(graph, b);
  const auto [first, last] = std::minmax(a.node, b.node);
  return a.weight * b.weight *
         (first == last ? stepwise(graph, Op::kSquare, first, kOne)
                        : stepwise(graph, Op::kProduct, first, last));
}

inline Term divide_as_in_r(Graph& graph, Term a, Term b) {
  if (a.is_zero()) return {};
  if (b.is_constant() && scales_exactly(b.weight)) return scale_as_in_r(graph, 1 / b.weight, a);
  a = with_exact_weight(graph, a);
  if (b.is_constant()) return {a.weight, graph.intern_divided(a.node, b.weight)};
  b = with_exact_weight(graph, b);
  return a.weight * b.weight * stepwise(graph, Op::kQuotient, a.node, b.node);
}

}  // namespace

NodeId node_as_in_r(Graph& graph, Term term) {
  if (term.weight == 1) return term.node;
  return graph.intern_sum(&term, 1, term.is_constant() ? Rounding::kAny : Rounding::kStepwise);
}

Term apply_as_in_r(Graph& graph, Op op, Term a, Term b) {
  if (op == Op::kSum) return add_as_in_r(graph, a, b);
  // A gate passes its value on unchanged, and abs() only changes a sign.
  if ((a.is_constant() && b.is_constant()) || is_gate(op) || op == Op::kAbs) {
    return graph.apply(op, a, b);
  }
  if (op == Op::kProduct) return multiply_as_in_r(graph, a, b);
  if (op == Op::kQuotient) return divide_as_in_r(graph, a, b);
  const bool is_fixed_power = op == Op::kPower && b.is_constant();
  // R squares by multiplying, and leaves other powers to the C library.
  if (op == Op::kSquare || (is_fixed_power && b.weight == 2)) return multiply_as_in_r(graph, a, a);
  if (is_fixed_power && (b.weight == 0 || b.weight == 1)) return graph.apply(op, a, b);
  if (op == Op::kMax || op == Op::kMin) {
    if (a.is_constant()) std::swap(a, b);
    const bool is_neutral = b.is_constant() && b.weight == (op == Op::kMax ? -1 : 1) * kInfinity;
    if (b.is_zero() || is_neutral) return graph.apply(op, a, b);
  }
  const NodeId first = node_as_in_r(graph, a);
  return stepwise(graph, op, first, node_as_in_r(graph, b));
}

// The commonest operations have loops of their own, into which their rules are compiled.
void apply_as_in_r(Graph& graph, Op op, const Term* a, const Term* b, int count, Term* results) {
  if (op == Op::kSum) {
    for (int k = 0; k < count; ++k) results[k] = add_as_in_r(graph, a[k], b[k]);
  } else if (op == Op::kProduct) {
    for (int k = 0; k < count; ++k) results[k] = multiply_as_in_r(graph, a[k], b[k]);
  } else {
    for (int k = 0; k < count; ++k) results[k] = apply_as_in_r(graph, op, a[k], b[k]);
  }
}

Term total_as_in_r(Graph& graph, Terms& terms) {
  terms.erase(std::remove_if(terms.begin(), terms.end(), [](Term term) { return term.is_zero(); }),
              terms.end());
  if (std::all_of(terms.begin(), terms.end(), [](Term term) { return term.is_constant(); })) {
    return constant(accumulate_as_in_r(Rounding::kTotal, static_cast<int>(terms.size()),
                                       [&terms](int k) { return terms[k].weight; }));
  }
  if (terms.size() == 1) return plus_zero(graph, terms[0]);
  const Rounding rounding = terms.size() > kLongestTotalAsInR ? Rounding::kAny : Rounding::kTotal;
  return {1, graph.intern_sum(terms.data(), terms.size(), rounding)};
}

Term mean_as_in_r(Graph& graph, Terms& terms) {
  if (std::all_of(terms.begin(), terms.end(), [](Term term) { return term.is_constant(); })) {
    return constant(accumulate_as_in_r(Rounding::kMean, static_cast<int>(terms.size()),
                                       [&terms](int k) { return terms[k].weight; }));
  }
  if (terms.size() == 1) return terms[0];
  const double share = 1 / static_cast<double>(terms.size());
  for (Term& term : terms) term = {share, node_as_in_r(graph, term)};
  return {1, graph.intern_sum(terms.data(), terms.size(), Rounding::kMean)};
}

}  // namespace gne
