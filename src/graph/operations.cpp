// The table of operations: for each its name, value, derivative, and range with curvature.
#include "graph/operations.h"

#include <array>
#include <utility>

#include "graph/enclosures.h"
#include "graph/graph.h"

// Last, since its macros would rewrite some of the names above.
#include <Rmath.h>

namespace gne {
namespace {

constexpr double kSqrtTwoPi = 2.5066282746310005024;
constexpr Term kUnit{1, kOne};

Term squared(Graph& graph, Term a) { return graph.apply(Op::kSquare, a); }
Term over_root(Graph& graph, Term a) { return graph.divide(kUnit, graph.apply(Op::kSqrt, a)); }

// The range of an operation that rises or falls all the way.
template <Op kOp>
Interval monotone(Interval a) {
  return monotone_range(
      [](double at) { return value_of(kOp, at, 1); }, a,
      is_special(kOp) || kOp == Op::kNormalCdf ? kSpecialError : kElementaryError);
}

// The lower or upper tail of the gamma distribution with shape b, or its logarithm.
template <Op kOp, bool kIsLower, bool kIsLog>
constexpr Operation gamma_distribution(std::string_view name) {
  return {kOp, name, [](double a, double b) { return Rf_pgamma(a, b, 1, kIsLower, kIsLog); },
          [](Graph& graph, Term self, Term a, Term b) {
            const Term rise = graph.multiply(graph.subtract(b, kUnit), graph.apply(Op::kLog, a));
            const Term fall =
                graph.add(graph.add(a, graph.apply(Op::kLogGamma, b)), kIsLog ? self : Term{});
            const Term density = graph.apply(Op::kExp, graph.subtract(rise, fall));
            return (kIsLower ? 1 : -1) * graph.apply(Op::kIfPositive, a, density);
          },
          [](Interval a, Interval b) { return enclose_gamma_distribution(kOp, a, b); }};
}

constexpr std::array<Operation, kOpCount> kOperations{{
    {Op::kInput, "", nullptr, nullptr, nullptr},
    {Op::kSum, "", nullptr, nullptr, nullptr},
    {Op::kSquare, "square", [](double a, double) { return a * a; },
     [](Graph&, Term, Term a, Term) { return 2 * a; },
     [](Interval a, Interval) -> Enclosure {
       return {square(a), 2 * a, exactly(2)};
     }},
    {Op::kSqrt, "sqrt", [](double a, double) { return std::sqrt(a); },
     [](Graph& graph, Term self, Term, Term) { return graph.divide(constant(0.5), self); },
     [](Interval a, Interval) -> Enclosure {
       const Interval inverse = reciprocal(sqrt_range(a));
       return {sqrt_range(a), 0.5 * inverse, -0.25 * (inverse * square(inverse))};
     },
     kNonNegative},
    {Op::kExp, "exp", [](double a, double) { return std::exp(a); },
     [](Graph&, Term self, Term, Term) { return self; },
     [](Interval a, Interval) -> Enclosure {
       const Interval value = exp_range(a);
       return {value, value, value};
     }},
    {Op::kExpm1, "expm1", [](double a, double) { return std::expm1(a); },
     [](Graph& graph, Term, Term a, Term) { return graph.apply(Op::kExp, a); },
     [](Interval a, Interval) -> Enclosure {
       return {monotone<Op::kExpm1>(a), exp_range(a), exp_range(a)};
     }},
    {Op::kLog, "log", [](double a, double) { return std::log(a); },
     [](Graph& graph, Term, Term a, Term) { return graph.apply(Op::kLogDerivative, a); },
     [](Interval a, Interval) { return enclose_log(log_range(a), a); }, kNonNegative},
    {Op::kLogDerivative, "log_derivative",
     [](double a, double) { return a >= 0 ? 1 / std::abs(a) : kNaN; },
     [](Graph& graph, Term self, Term, Term) { return -1 * squared(graph, self); },
     [](Interval a, Interval) { return enclose_power(a, exactly(-1)); }, kNonNegative},
    {Op::kLog1p,
     "log1p",
     [](double a, double) { return std::log1p(a); },
     [](Graph& graph, Term, Term a, Term) {
       return graph.apply(Op::kLogDerivative, graph.add(kUnit, a));
     },
     [](Interval a, Interval) { return enclose_log(monotone<Op::kLog1p>(a), 1 + a); },
     {-1, kInfinity}},
    {Op::kSin, "sin", [](double a, double) { return std::sin(a); },
     [](Graph& graph, Term, Term a, Term) { return graph.apply(Op::kCos, a); },
     [](Interval a, Interval) { return enclose_wave(a, false); }},
    {Op::kCos, "cos", [](double a, double) { return std::cos(a); },
     [](Graph& graph, Term, Term a, Term) { return -1 * graph.apply(Op::kSin, a); },
     [](Interval a, Interval) { return enclose_wave(a, true); }},
    {Op::kTan, "tan", [](double a, double) { return std::tan(a); },
     [](Graph& graph, Term self, Term, Term) { return graph.add(kUnit, squared(graph, self)); },
     enclose_tan},
    {Op::kSinh, "sinh", [](double a, double) { return std::sinh(a); },
     [](Graph& graph, Term, Term a, Term) { return graph.apply(Op::kCosh, a); },
     [](Interval a, Interval) -> Enclosure {
       return {monotone<Op::kSinh>(a), monotone<Op::kCosh>(absolute(a)), monotone<Op::kSinh>(a)};
     }},
    {Op::kCosh, "cosh", [](double a, double) { return std::cosh(a); },
     [](Graph& graph, Term, Term a, Term) { return graph.apply(Op::kSinh, a); },
     [](Interval a, Interval) -> Enclosure {
       const Interval value = monotone<Op::kCosh>(absolute(a));
       return {value, monotone<Op::kSinh>(a), value};
     }},
    {Op::kTanh, "tanh", [](double a, double) { return std::tanh(a); },
     // Unlike 1 - tanh^2, this is accurate in the tails.
     [](Graph& graph, Term, Term a, Term) {
       return 4 *
              graph.multiply(graph.apply(Op::kLogistic, 2 * a), graph.apply(Op::kLogistic, -2 * a));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval derivative = 4 * logistic_density_range(2 * a);
       return {monotone<Op::kTanh>(a), derivative, -2 * (monotone<Op::kTanh>(a) * derivative)};
     }},
    {Op::kAsin,
     "asin",
     [](double a, double) { return std::asin(a); },
     [](Graph& graph, Term, Term a, Term) {
       return over_root(graph, graph.subtract(kUnit, squared(graph, a)));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval derivative = reciprocal(sqrt_range(1 + -square(a)));
       return {monotone<Op::kAsin>(a), derivative, a * derivative * square(derivative)};
     },
     {-1, 1}},
    {Op::kAtan, "atan", [](double a, double) { return std::atan(a); },
     [](Graph& graph, Term, Term a, Term) {
       return graph.divide(kUnit, graph.add(kUnit, squared(graph, a)));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval derivative = reciprocal(1 + square(a));
       return {monotone<Op::kAtan>(a), derivative, -2 * (a * square(derivative))};
     }},
    {Op::kAsinh, "asinh", [](double a, double) { return std::asinh(a); },
     [](Graph& graph, Term, Term a, Term) {
       return over_root(graph, graph.add(kUnit, squared(graph, a)));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval derivative = reciprocal(sqrt_range(1 + square(a)));
       return {monotone<Op::kAsinh>(a), derivative, -(a * derivative * square(derivative))};
     }},
    {Op::kLogistic, "plogis", [](double a, double) { return 1 / (1 + std::exp(-a)); },
     [](Graph& graph, Term self, Term a, Term) {
       return graph.multiply(self, graph.apply(Op::kLogistic, -1 * a));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval density = logistic_density_range(a);
       return {logistic_range(a), density, -(monotone<Op::kTanh>(0.5 * a) * density)};
     }},
    {Op::kLogLogistic, "log_plogis",
     [](double a, double) { return std::fmin(a, 0) - std::log1p(std::exp(-std::abs(a))); },
     [](Graph& graph, Term, Term a, Term) { return graph.apply(Op::kLogistic, -1 * a); },
     [](Interval a, Interval) -> Enclosure {
       return {monotone<Op::kLogLogistic>(a), logistic_range(-a), -logistic_density_range(a)};
     }},
    {Op::kNormalCdf, "pnorm", [](double a, double) { return std::erfc(-a / std::sqrt(2.0)) / 2; },
     [](Graph& graph, Term, Term a, Term) {
       return (1 / kSqrtTwoPi) * graph.apply(Op::kExp, -0.5 * squared(graph, a));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval density = (1 / kSqrtTwoPi) * exp_range(-0.5 * square(a));
       return {intersection(monotone<Op::kNormalCdf>(a), {0, 1}), density, -(a * density)};
     }},
    {Op::kAbs, "abs", [](double a, double) { return std::abs(a); }, nullptr, enclose_abs},
    {Op::kMax, "max", [](double a, double b) { return a > b || std::isnan(a) ? a : b; }, nullptr,
     enclose_max},
    {Op::kMin, "min", [](double a, double b) { return a > b || std::isnan(b) ? b : a; }, nullptr,
     enclose_min},
    {Op::kProduct, "*", [](double a, double b) { return a * b; },
     [](Graph&, Term, Term, Term b) { return b; }, enclose_product},
    {Op::kGatedProduct, "gated_product", [](double a, double b) { return a == 0 ? 0 : a * b; },
     [](Graph&, Term, Term, Term b) { return b; }, enclose_product},
    {Op::kQuotient, "/", [](double a, double b) { return a / b; }, nullptr, enclose_quotient},
    // R's NA is a signalling NaN, for which std::pow() makes no exceptions.
    {Op::kPower, "^", [](double a, double b) { return a == 1 || b == 0 ? 1 : std::pow(a, b); },
     [](Graph& graph, Term, Term a, Term b) {
       return graph.apply(Op::kGatedProduct, b,
                          graph.apply(Op::kPower, a, graph.subtract(b, kUnit)));
     },
     enclose_power},
    {Op::kIfPositive, "if_positive",
     [](double a, double b) { return a > 0 ? b : (a <= 0 ? 0 : kNaN); }, nullptr,
     [](Interval a, Interval b) { return enclose_gate(true, a, b); }},
    {Op::kUnlessPositive, "unless_positive",
     [](double a, double b) { return a <= 0 ? b : (a > 0 ? 0 : kNaN); }, nullptr,
     [](Interval a, Interval b) { return enclose_gate(false, a, b); }},
    {Op::kNormalQuantile,
     "qnorm",
     [](double a, double) { return Rf_qnorm5(a, 0, 1, 1, 0); },
     [](Graph& graph, Term self, Term, Term) {
       return kSqrtTwoPi * graph.apply(Op::kExp, 0.5 * squared(graph, self));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval value = monotone<Op::kNormalQuantile>(a);
       const Interval derivative = kSqrtTwoPi * exp_range(0.5 * square(value));
       Enclosure result{value, derivative, value * square(derivative)};
       if (!value.is_finite()) result.regularity = Regularity::kConvexDomain;
       return result;
     },
     {0, 1}},
    {Op::kNormalLogCdf, "log_pnorm", [](double a, double) { return Rf_pnorm5(a, 0, 1, 1, 1); },
     [](Graph& graph, Term self, Term a, Term) {
       return (1 / kSqrtTwoPi) *
              graph.apply(Op::kExp, graph.subtract(-0.5 * squared(graph, a), self));
     },
     enclose_normal_log_cdf},
    {Op::kStudentCdf, "pt", [](double a, double b) { return Rf_pt(a, b, 1, 0); },
     [](Graph& graph, Term, Term a, Term b) {
       const double df = b.weight;
       const Term fall = (df + 1) / 2 * graph.apply(Op::kLog1p, 1 / df * squared(graph, a));
       return student_peak(df) * graph.apply(Op::kExp, -1 * fall);
     },
     enclose_student_cdf},
    {Op::kGamma, "gamma", [](double a, double) { return std::tgamma(a); },
     [](Graph& graph, Term self, Term a, Term) {
       return graph.multiply(self, graph.apply(Op::kPolygamma, a, constant(0)));
     },
     enclose_gamma},
    {Op::kLogGamma, "lgamma", [](double a, double) { return std::lgamma(a); },
     [](Graph& graph, Term, Term a, Term) { return graph.apply(Op::kPolygamma, a, constant(0)); },
     enclose_log_gamma},
    {Op::kPolygamma, "psigamma", [](double a, double b) { return Rf_psigamma(a, b); },
     [](Graph& graph, Term, Term a, Term b) {
       return graph.apply(Op::kPolygamma, a, graph.add(b, kUnit));
     },
     enclose_polygamma},
    gamma_distribution<Op::kGammaCdf, true, false>("pgamma"),
    gamma_distribution<Op::kGammaTail, false, false>("pgamma_tail"),
    gamma_distribution<Op::kGammaLogCdf, true, true>("log_pgamma"),
    gamma_distribution<Op::kGammaLogTail, false, true>("log_pgamma_tail"),
}};

// A loop over one operation, compiled with its value inline.
using Loop = void (*)(const double*, const double*, int, double*);

template <std::size_t kRow>
constexpr Loop loop_of() {
  static_assert(static_cast<std::size_t>(kOperations[kRow].op) == kRow);
  if constexpr (kOperations[kRow].op <= Op::kSum) {
    return nullptr;
  } else {
    return [](const double* a, const double* b, int count, double* results) {
      constexpr auto kValue = kOperations[kRow].value;
      for (int k = 0; k < count; ++k) results[k] = kValue(a[k], b[k]);
    };
  }
}

template <std::size_t... kRows>
constexpr std::array<Loop, kOpCount> all_loops(std::index_sequence<kRows...>) {
  return {loop_of<kRows>()...};
}

constexpr std::array<Loop, kOpCount> kLoops = all_loops(std::make_index_sequence<kOpCount>());

}  // namespace

const Operation& operation(Op op) { return kOperations[static_cast<int>(op)]; }

std::optional<Op> operation_named(std::string_view name) {
  for (const Operation& row : kOperations) {
    if (row.name == name && row.value != nullptr) return row.op;
  }
  return std::nullopt;
}

void evaluate_columns(Op op, const double* a, const double* b, int count, double* results) {
  kLoops[static_cast<int>(op)](a, b, count, results);
}

Enclosure enclose(Op op, Interval a, Interval b) {
  const Operation& row = operation(op);
  const Interval inside = intersection(a, row.domain);
  if (a.is_empty() || inside.is_empty()) return {kEmpty};
  if (b.is_empty() && !is_gate(op)) {
    // These are defined at one value of a, whatever b: 0 * NaN when gated, and 1^NaN.
    const bool is_gated = op == Op::kGatedProduct && a.contains(0);
    if (!is_gated && !(op == Op::kPower && a.contains(1))) return {kEmpty};
    return enclose_gate(true, kWholeLine, exactly(is_gated ? 0 : 1));
  }
  Enclosure result = row.enclosure(inside, b);
  if (inside.lower != a.lower || inside.upper != a.upper) {
    result.regularity = std::max(result.regularity, Regularity::kConvexDomain);
  }
  return result;
}

}  // namespace gne
