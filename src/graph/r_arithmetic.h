// Arithmetic that rounds exactly as R's does.
//
// Graph::apply() and Graph::sum() follow the rules of algebra: they turn x / 10 into 0.1 * x, and
// multiply out brackets. That moves the last digit, which matters where a value is compared with
// a threshold or meets the edge of a domain. The functions here simplify only where no digit can
// change, and mark their nodes with a Rounding, so that whoever copies or evaluates one does the
// same. A marked node is of an ordinary kind, and means the same in real numbers as any other.
#pragma once

#include "graph/graph.h"

namespace gne {

// R adds a vector term by term, so a player's problem that follows it must keep every rival's term.
// From this length on that costs too much, and a sum is an ordinary one.
inline constexpr std::size_t kLongestTotalAsInR = 128;

// For Op::kSum, this is a + b.
Term apply_as_in_r(Graph& graph, Op op, Term a, Term b = constant(1));
// The same for each of `count` pairs.
void apply_as_in_r(Graph& graph, Op op, const Term* a, const Term* b, int count, Term* results);
// R's sum() and mean(). They overwrite their argument.
Term total_as_in_r(Graph& graph, Terms& terms);
Term mean_as_in_r(Graph& graph, Terms& terms);
// A node whose value is that of the term.
NodeId node_as_in_r(Graph& graph, Term term);

// A product that the compiler cannot fuse with an addition that follows.
inline double rounded_product(double a, double b) {
  const volatile double product = a * b;
  return product;
}

// R's sum() or mean() of entry(0), ..., entry(count - 1). Both work in extended precision, and
// mean() corrects its result by a second pass.
template <typename Entry>
double accumulate_as_in_r(Rounding rounding, int count, const Entry& entry) {
  long double total = 0;
  for (int k = 0; k < count; ++k) total += entry(k);
  if (rounding != Rounding::kMean) return static_cast<double>(total);
  const long double mean = total / count;
  if (!std::isfinite(static_cast<double>(mean))) return static_cast<double>(mean);
  long double excess = 0;
  for (int k = 0; k < count; ++k) excess += entry(k) - mean;
  return static_cast<double>(mean + excess / count);
}

// The value of any sum, where operand(term) is that of a term's node. It never falls when a term
// rises, so the ends of the operands' ranges give the ends of its own.
template <typename Operand>
double value_of_sum(const Graph& graph, const Node& sum, const Operand& operand) {
  if (!sum.rounds_as_r()) {
    double total = 0;
    for (int k = 0; k < sum.b; ++k) {
      const Term term = graph.term(sum, k);
      total += term.weight * operand(term);
    }
    return total;
  }
  if (sum.rounding == Rounding::kDivided) return operand(graph.term(sum, 0)) / graph.divisor(sum);
  const auto entry = [&](int k) {
    const Term term = graph.term(sum, k);
    return rounded_product(sum.rounding == Rounding::kMean ? 1 : term.weight, operand(term));
  };
  if (sum.rounding == Rounding::kStepwise) return sum.b == 1 ? entry(0) : entry(0) + entry(1);
  return accumulate_as_in_r(sum.rounding, sum.b, entry);
}

// The marked node `node` of `source` in `target`, where image(id) stands for each operand.
template <typename Image>
Term rebuild_as_in_r(const Graph& source, Node node, Graph& target, const Image& image) {
  if (node.op != Op::kSum) {
    const Term first = image(node.a);
    return apply_as_in_r(target, node.op, first, image(node.b));
  }
  const auto entry = [&](int k) {
    const Term term = source.term(node, k);
    if (node.rounding == Rounding::kMean) return image(term.node);
    if (node.rounding == Rounding::kDivided) {
      return apply_as_in_r(target, Op::kQuotient, image(term.node), constant(source.divisor(node)));
    }
    return apply_as_in_r(target, Op::kProduct, constant(term.weight), image(term.node));
  };
  if (node.rounding == Rounding::kStepwise || node.rounding == Rounding::kDivided) {
    const Term first = entry(0);
    return node.b == 1 ? first : apply_as_in_r(target, Op::kSum, first, entry(1));
  }
  Terms terms(node.b);
  for (int k = 0; k < node.b; ++k) terms[k] = entry(k);
  return node.rounding == Rounding::kMean ? mean_as_in_r(target, terms)
                                          : total_as_in_r(target, terms);
}

// Node `id` of `source`, which is no input, in `target`, where image(id) stands for each operand.
// A marked node keeps its rounding.
template <typename Image>
Term rebuild(const Graph& source, NodeId id, Graph& target, const Image& image) {
  const Node node = source[id];
  if (node.rounds_as_r()) return rebuild_as_in_r(source, node, target, image);
  if (node.op != Op::kSum) return target.apply(node.op, image(node.a), image(node.b));
  Terms terms(node.b);
  for (int k = 0; k < node.b; ++k) {
    const Term term = source.term(node, k);
    terms[k] = term.weight * image(term.node);
  }
  return target.sum(terms);
}

}  // namespace gne
