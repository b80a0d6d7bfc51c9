#include "graph/slopes.h"

namespace gne {

namespace {

constexpr double kSqrtTwoPi = 2.5066282746310005024;

Term gamma_density(Graph& graph, Term at, Term shape, Term log_divisor) {
  const Term rise = graph.multiply(graph.subtract(shape, constant(1)), graph.apply(Op::kLog, at));
  const Term fall = graph.add(graph.add(at, graph.apply(Op::kLogGamma, shape)), log_divisor);
  return graph.apply(Op::kIfPositive, at, graph.apply(Op::kExp, graph.subtract(rise, fall)));
}

// The derivative in the first operand `a`, of a node with value `self`.
Term slope(Graph& graph, Op op, Term self, Term a, Term b) {
  const Term one = constant(1);
  const auto square = [&graph](Term t) { return graph.apply(Op::kSquare, t); };
  const auto over_root = [&](Term t) { return graph.divide(one, graph.apply(Op::kSqrt, t)); };
  switch (op) {
    case Op::kSquare:
      return 2 * a;
    case Op::kSqrt:
      return graph.divide(constant(0.5), self);
    case Op::kExp:
      return self;
    case Op::kExpm1:
      return graph.apply(Op::kExp, a);
    case Op::kLog:
      return graph.apply(Op::kLogSlope, a);
    case Op::kLogSlope:
      return -1 * square(self);
    case Op::kLog1p:
      return graph.apply(Op::kLogSlope, graph.add(one, a));
    case Op::kSin:
      return graph.apply(Op::kCos, a);
    case Op::kCos:
      return -1 * graph.apply(Op::kSin, a);
    case Op::kTan:
      return graph.add(one, square(self));
    case Op::kSinh:
      return graph.apply(Op::kCosh, a);
    case Op::kCosh:
      return graph.apply(Op::kSinh, a);
    case Op::kTanh:  // unlike 1 - tanh^2, accurate in the tails
      return 4 *
             graph.multiply(graph.apply(Op::kLogistic, 2 * a), graph.apply(Op::kLogistic, -2 * a));
    case Op::kAsin:
      return over_root(graph.subtract(one, square(a)));
    case Op::kAtan:
      return graph.divide(one, graph.add(one, square(a)));
    case Op::kAsinh:
      return over_root(graph.add(one, square(a)));
    case Op::kLogistic:
      return graph.multiply(self, graph.apply(Op::kLogistic, -1 * a));
    case Op::kLogLogistic:
      return graph.apply(Op::kLogistic, -1 * a);
    case Op::kNormalLogCdf:
      return (1 / kSqrtTwoPi) * graph.apply(Op::kExp, graph.subtract(-0.5 * square(a), self));
    case Op::kStudentCdf: {
      const double df = b.weight;
      const double peak = std::exp(std::lgamma((df + 1) / 2) - std::lgamma(df / 2)) /
                          (kSqrtTwoPi * std::sqrt(df / 2));
      const Term fall = (df + 1) / 2 * graph.apply(Op::kLog1p, 1 / df * square(a));
      return peak * graph.apply(Op::kExp, -1 * fall);
    }
    case Op::kNormalCdf:
      return (1 / kSqrtTwoPi) * graph.apply(Op::kExp, -0.5 * square(a));
    case Op::kNormalQuantile:
      return kSqrtTwoPi * graph.apply(Op::kExp, 0.5 * square(self));
    case Op::kGamma:
      return graph.multiply(self, graph.apply(Op::kPolygamma, a, constant(0)));
    case Op::kLogGamma:
      return graph.apply(Op::kPolygamma, a, constant(0));
    case Op::kPolygamma:
      return graph.apply(Op::kPolygamma, a, graph.add(b, one));
    case Op::kGammaCdf:
      return gamma_density(graph, a, b, {});
    case Op::kGammaTail:
      return -1 * gamma_density(graph, a, b, {});
    case Op::kGammaLogCdf:
      return gamma_density(graph, a, b, self);
    case Op::kGammaLogTail:
      return -1 * gamma_density(graph, a, b, self);
    case Op::kPower:
      return graph.apply(Op::kGatedProduct, b, graph.apply(Op::kPower, a, graph.subtract(b, one)));
    default:  // a product
      return b;
  }
}

}  // namespace

Term pull_back(Graph& graph, NodeId id, bool second, Term adjoint, bool gated) {
  const Node node = graph[id];
  const Term self{1, id};
  const Term a = graph.operand(node.a);
  const Term b = graph.operand(node.b);
  const auto times = [&](Term left, Term right) {
    return graph.apply(gated ? Op::kGatedProduct : Op::kProduct, left, right);
  };
  if (is_gate(node.op)) return second ? graph.apply(node.op, a, adjoint) : Term{};
  if (node.op == Op::kQuotient) {
    // Never forms b^2, which overflows long before the quotient does.
    const Term over_b =
        gated ? times(adjoint, graph.divide(constant(1), b)) : graph.divide(adjoint, b);
    return second ? -1 * times(over_b, self) : over_b;
  }
  if (!second) return times(adjoint, slope(graph, node.op, self, a, b));
  if (node.op == Op::kPower) {
    if (a.is_zero()) return {};
    return times(adjoint, graph.apply(Op::kGatedProduct, self, graph.apply(Op::kLog, a)));
  }
  if (node.op == Op::kGatedProduct && !gated) return graph.apply(Op::kGatedProduct, a, adjoint);
  return times(adjoint, a);
}

}  // namespace gne
