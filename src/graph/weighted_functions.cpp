#include "graph/weighted_functions.h"

#include <utility>

#include "graph/enclosures.h"

namespace gne {

namespace {

using Kind = WeightedFunction::Kind;

// How many squares, products and reciprocals may be nested in one power.
constexpr int kDeepestPower = 6;

// A node as weight * core + shift.
struct AffineView {
  NodeId core;
  Interval weight = exactly(1);
  Interval shift = {};
};

// A node as f(argument), with f as in WeightedFunction. Any node is its own first power.
struct FunctionView {
  NodeId argument;
  Kind kind = Kind::kPower;
  double exponent = 1;
};

// Equal numbers divide exactly, which keeps the intercept of x * log(x) at exactly 0.
Interval ratio_of(Interval a, Interval b) {
  const bool are_equal = a.is_point() && b.is_point() && a.lower == b.lower;
  return are_equal ? exactly(1) : a / b;
}

Interval product_of(Interval a, Interval b) {
  if (a.is_point()) return b.is_point() && b.lower == 1 ? a : a.lower * b;
  return a * b;
}

AffineView affine_view(const Graph& graph, NodeId id) {
  AffineView view{id};
  while (graph[view.core].op == Op::kSum) {
    const Node sum = graph[view.core];
    Term varying;
    Interval fixed;
    for (int k = 0; k < sum.b; ++k) {
      const Term term = graph.term(sum, k);
      if (term.is_constant()) {
        fixed += exactly(term.weight);
      } else if (!std::exchange(varying, term).is_constant()) {
        return view;
      }
    }
    if (varying.is_constant()) break;
    view.shift += product_of(view.weight, fixed);
    view.weight = product_of(view.weight, exactly(varying.weight));
    view.core = varying.node;
  }
  return view;
}

// Whole powers are recorded as squares, products and reciprocals, and are put together again here.
FunctionView function_view(const Graph& graph, NodeId id, int depth = kDeepestPower) {
  const Node node = graph[id];
  if (node.op == Op::kExp) return {node.a, Kind::kExponential};
  if (node.op == Op::kLog) return {node.a, Kind::kLogarithm};
  if (node.op == Op::kSqrt) return {node.a, Kind::kPower, 0.5};
  if (node.op == Op::kPower && graph.operand(node.b).is_constant()) {
    return {node.a, Kind::kPower, graph.operand(node.b).weight};
  }
  const bool is_composite = node.op == Op::kSquare || node.op == Op::kProduct ||
                            (node.op == Op::kQuotient && node.a == kOne);
  if (!is_composite || depth == 0) return {id};
  const FunctionView b = function_view(graph, node.op == Op::kSquare ? node.a : node.b, depth - 1);
  if (b.kind != Kind::kPower) return {id};
  if (node.op == Op::kQuotient) return {b.argument, Kind::kPower, -b.exponent};
  const FunctionView a = node.op == Op::kSquare ? b : function_view(graph, node.a, depth - 1);
  const bool adds_exactly = a.kind == Kind::kPower && a.argument == b.argument &&
                            (a.exponent + b.exponent) - a.exponent == b.exponent;
  return adds_exactly ? FunctionView{a.argument, Kind::kPower, a.exponent + b.exponent}
                      : FunctionView{id};
}

// The product of `line` and `outer` of `inner`, if the line and the function share their argument.
std::optional<WeightedFunction> match(const Graph& graph, NodeId line, const AffineView& outer,
                                      FunctionView inner) {
  const AffineView factor = affine_view(graph, line);
  const AffineView argument = affine_view(graph, inner.argument);
  if (factor.core != argument.core || inner.exponent > 1) return std::nullopt;
  const Interval slope = ratio_of(factor.weight, argument.weight);
  const Interval intercept = factor.shift - product_of(slope, argument.shift);
  const bool is_finite = slope.is_finite() && intercept.is_finite() && outer.weight.is_finite() &&
                         outer.shift.is_finite() && std::isfinite(inner.exponent);
  if (!is_finite) return std::nullopt;
  return WeightedFunction{inner.argument, inner.kind,   inner.exponent, slope,
                          intercept,      outer.weight, outer.shift};
}

// `w` is not negative, unless the exponent is 0 or 1.
Interval raised(Interval w, double exponent) {
  if (exponent == 0) return exactly(1);
  if (exponent == 1) return w;
  if (exponent == -1) return reciprocal(w);
  if (exponent == -2) return square(reciprocal(w));
  // The error covers the rounding of the exponent too.
  return monotone_range([exponent](double base) { return std::pow(std::abs(base), exponent); }, w,
                        kSpecialError * (1 + std::abs(exponent)));
}

// The functions below are of g(w) = (slope * w + intercept) * f(w).

Interval line_at(const WeightedFunction& g, Interval w) { return g.slope * w + g.intercept; }

// For a narrow range `w`. At 0 and at infinity this is the limit.
Interval value_near(const WeightedFunction& g, Interval w) {
  if (g.kind == Kind::kExponential) return line_at(g, w) * exp_range(g.exponent * w);
  if (g.kind == Kind::kLogarithm) return line_at(g, w) * log_range(w);
  if (g.exponent < 0 && (g.intercept.is_zero() || std::isinf(w.lower))) {
    return g.slope * raised(w, g.exponent + 1) + g.intercept * raised(w, g.exponent);
  }
  return line_at(g, w) * raised(w, g.exponent);
}

struct WeightedDerivatives {
  Interval first;
  Interval second;
  Interval turning_point;  // covers every w at which the first derivative is 0
};

WeightedDerivatives derivatives_of(const WeightedFunction& g, Interval w) {
  const double p = g.exponent;
  if (g.kind == Kind::kExponential) {
    const Interval f = exp_range(p * w);
    const Interval line = line_at(g, w);
    return {f * (g.slope + p * line), f * (2 * p * g.slope + line), -p + -(g.intercept / g.slope)};
  }
  const Interval share = g.intercept / w;
  if (g.kind == Kind::kLogarithm) {
    return {g.slope * (1 + log_range(w)) + share, (g.slope - share) / w,
            g.intercept.is_zero() ? exp_range(exactly(-1)) : w};
  }
  const Interval lead = (p + 1) * g.slope;
  const Interval lowered = raised(w, p - 1);
  Interval first = lowered * (lead * w + p * g.intercept);
  // This form stays finite where w has no end.
  if (w.lower > 0 && !w.is_finite()) first = intersection(first, raised(w, p) * (lead + p * share));
  return {first, p * lowered * (lead + (p - 1) * share),
          lead.is_zero() ? w : -(p * g.intercept / lead)};
}

// The extremes lie at the ends of `w`, or where the derivative is 0.
Interval value_over(const WeightedFunction& g, Interval w, const WeightedDerivatives& derivatives) {
  Interval value = hull(value_near(g, exactly(w.lower)), value_near(g, exactly(w.upper)));
  const Interval turning_point = intersection(derivatives.turning_point, w);
  if (derivatives.first.lower < 0 && derivatives.first.upper > 0 && !turning_point.is_empty()) {
    value = hull(value, value_near(g, turning_point));
  }
  return value;
}

}  // namespace

std::optional<WeightedFunction> as_weighted_function(const Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (node.op == Op::kQuotient) {
    const FunctionView divisor = function_view(graph, node.b);
    if (divisor.kind != Kind::kLogarithm) {
      const FunctionView inverse{divisor.argument, divisor.kind, -divisor.exponent};
      if (const auto found = match(graph, node.a, {node.b}, inverse)) return found;
    }
    return match(graph, node.a, {node.b}, {node.b, Kind::kPower, -1});
  }
  if (node.op != Op::kProduct) return std::nullopt;
  // Of two lines, the one with no shift is taken as the function, since more is then known.
  const bool is_b_shifted = !affine_view(graph, node.b).shift.is_zero();
  const auto [first, second] = is_b_shifted ? std::pair{node.b, node.a} : std::pair{node.a, node.b};
  for (const auto& [line, other] : {std::pair{first, second}, std::pair{second, first}}) {
    const AffineView outer = affine_view(graph, other);
    const FunctionView inner = function_view(graph, outer.core);
    if (const auto found = match(graph, line, outer, inner)) return found;
  }
  const AffineView outer = affine_view(graph, second);
  return match(graph, first, outer, {outer.core});
}

std::optional<Enclosure> enclose(const WeightedFunction& function, Interval w) {
  const bool is_defined_everywhere = function.kind == Kind::kExponential ||
                                     (function.kind == Kind::kPower && function.exponent == 1);
  if (!is_defined_everywhere && w.lower < 0) return std::nullopt;
  const WeightedDerivatives derivatives = derivatives_of(function, w);
  return Enclosure{
      function.scale * value_over(function, w, derivatives) + function.shift * line_at(function, w),
      function.scale * derivatives.first + function.shift * function.slope,
      function.scale * derivatives.second};
}

}  // namespace gne
