// The table of operations: for each its name, value, derivative, and range with curvature. A value
// is computed by the routine that R uses, so a threshold that R meets exactly is met here too.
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
// R's gamma() warns of an overflow outside this range, and a warning must not come from C++.
constexpr Interval kQuietGamma{1e-300, 171};

Term squared(Graph& graph, Term a) { return graph.apply(Op::kSquare, a); }
Term over_root(Graph& graph, Term a) { return graph.divide(kUnit, graph.apply(Op::kSqrt, a)); }
Interval over_root(Interval a) { return reciprocal(sqrt_range(a)); }

// The range of an operation that rises or falls all the way.
template <Op kOp>
Interval monotone(Interval a) {
  return monotone_range(
      [](double at) { return value_of(kOp, at, 1); }, a,
      is_special(kOp) || kOp == Op::kNormalCdf ? kSpecialError : kElementaryError);
}

// The logarithm to a base whose natural logarithm is `log_base`.
template <Op kOp>
Enclosure enclose_log_to(double log_base, Interval a) {
  Enclosure result = enclose_log(monotone<kOp>(a), a);
  const Interval factor = reciprocal(outward(log_base, log_base));
  result.by_a = factor * result.by_a;
  result.by_aa = factor * result.by_aa;
  return result;
}

// The density of Student's distribution with `degrees` of freedom, divided by exp(log_divisor).
Term student_density(Graph& graph, Term a, double degrees, Term log_divisor) {
  const Term fall = (degrees + 1) / 2 * graph.apply(Op::kLog1p, 1 / degrees * squared(graph, a));
  return Rf_dt(0, degrees, 0) * graph.apply(Op::kExp, -1 * graph.add(fall, log_divisor));
}

template <Op kOp>
Enclosure enclose_student(Interval a, Interval b) {
  const double degrees = b.lower;
  if (!b.is_point() || !(degrees > 0 && degrees < kInfinity)) return broken();
  const Interval value = special_range(kOp, a, degrees);
  const Interval log_density =
      monotone_range([degrees](double at) { return Rf_dt(at, degrees, 1); }, absolute(a),
                     kSpecialError) +
      Interval{-kSpecialError, kSpecialError};
  const bool is_log = kOp == Op::kStudentLogCdf;
  const Interval derivative = exp_range(log_density - (is_log ? value : Interval{}));
  const Interval rate = (1 + b) * (a / (b + square(a)));
  return {value, derivative, -(derivative * (rate + (is_log ? derivative : Interval{})))};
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
    {Op::kLog2, "log2", [](double a, double) { return std::log2(a); },
     [](Graph& graph, Term, Term a, Term) {
       return 1 / M_LN2 * graph.apply(Op::kLogDerivative, a);
     },
     [](Interval a, Interval) { return enclose_log_to<Op::kLog2>(M_LN2, a); }, kNonNegative},
    {Op::kLog10, "log10", [](double a, double) { return std::log10(a); },
     [](Graph& graph, Term, Term a, Term) {
       return 1 / M_LN10 * graph.apply(Op::kLogDerivative, a);
     },
     [](Interval a, Interval) { return enclose_log_to<Op::kLog10>(M_LN10, a); }, kNonNegative},
    // Each form keeps the digits that the other loses.
    {Op::kLog1mExp, "log1mexp",
     [](double a, double) {
       return a < M_LN2 ? std::log(-std::expm1(-a)) : std::log1p(-std::exp(-a));
     },
     [](Graph& graph, Term self, Term a, Term) {
       return graph.apply(Op::kExp, -1 * graph.add(a, self));
     },
     [](Interval a, Interval) {
       Enclosure result = enclose_log(monotone<Op::kLog1mExp>(a), monotone<Op::kExpm1>(a));
       result.by_aa = result.by_aa - result.by_a;
       return result;
     },
     kNonNegative},
    {Op::kSin, "sin", [](double a, double) { return std::sin(a); },
     [](Graph& graph, Term, Term a, Term) { return graph.apply(Op::kCos, a); },
     [](Interval a, Interval) { return enclose_wave(a, false); }},
    {Op::kCos, "cos", [](double a, double) { return std::cos(a); },
     [](Graph& graph, Term, Term a, Term) { return -1 * graph.apply(Op::kSin, a); },
     [](Interval a, Interval) { return enclose_wave(a, true); }},
    {Op::kTan, "tan", [](double a, double) { return std::tan(a); },
     [](Graph& graph, Term self, Term, Term) { return graph.add(kUnit, squared(graph, self)); },
     enclose_tan},
    {Op::kSinPi, "sinpi", [](double a, double) { return std::isinf(a) ? kNaN : sinpi(a); },
     [](Graph& graph, Term, Term a, Term) { return M_PI * graph.apply(Op::kCosPi, a); },
     [](Interval a, Interval) { return enclose_half_turns(Op::kSinPi, a); }},
    {Op::kCosPi, "cospi", [](double a, double) { return std::isinf(a) ? kNaN : cospi(a); },
     [](Graph& graph, Term, Term a, Term) { return -M_PI * graph.apply(Op::kSinPi, a); },
     [](Interval a, Interval) { return enclose_half_turns(Op::kCosPi, a); }},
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
       const Interval derivative = over_root(1 + -square(a));
       return {monotone<Op::kAsin>(a), derivative, a * derivative * square(derivative)};
     },
     {-1, 1}},
    {Op::kAcos,
     "acos",
     [](double a, double) { return std::acos(a); },
     [](Graph& graph, Term, Term a, Term) {
       return -1 * over_root(graph, graph.subtract(kUnit, squared(graph, a)));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval derivative = -over_root(1 + -square(a));
       return {monotone<Op::kAcos>(a), derivative, a * derivative * square(derivative)};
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
       const Interval derivative = over_root(1 + square(a));
       return {monotone<Op::kAsinh>(a), derivative, -(a * derivative * square(derivative))};
     }},
    {Op::kAcosh,
     "acosh",
     [](double a, double) { return std::acosh(a); },
     [](Graph& graph, Term, Term a, Term) {
       return over_root(graph, graph.subtract(squared(graph, a), kUnit));
     },
     [](Interval a, Interval) -> Enclosure {
       const Interval derivative = over_root(-1 + square(a));
       // Near 1, some libraries give the value at a neighbouring number.
       const Interval blurred = intersection(outward(a.lower, a.upper), {1, kInfinity});
       return {monotone<Op::kAcosh>(blurred), derivative, -(a * derivative * square(derivative))};
     },
     {1, kInfinity}},
    {Op::kAtanh,
     "atanh",
     [](double a, double) { return std::atanh(a); },
     [](Graph& graph, Term, Term a, Term) {
       return graph.apply(Op::kLogDerivative, graph.subtract(kUnit, squared(graph, a)));
     },
     [](Interval a, Interval) {
       Enclosure result =
           enclose_log(monotone<Op::kAtanh>(a), intersection(1 + -square(a), kNonNegative));
       result.by_aa = -2 * (a * result.by_aa);
       return result;
     },
     {-1, 1}},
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
    {Op::kNormalCdf, "pnorm", [](double a, double) { return Rf_pnorm5(a, 0, 1, 1, 0); },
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
    {Op::kPower, "^", [](double a, double b) { return R_pow(a, b); },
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
     [](Graph& graph, Term, Term a, Term b) { return student_density(graph, a, b.weight, {}); },
     enclose_student<Op::kStudentCdf>},
    {Op::kStudentLogCdf, "log_pt", [](double a, double b) { return Rf_pt(a, b, 1, 1); },
     [](Graph& graph, Term self, Term a, Term b) {
       return student_density(graph, a, b.weight, self);
     },
     enclose_student<Op::kStudentLogCdf>},
    {Op::kGamma, "gamma",
     [](double a, double) { return kQuietGamma.contains(a) ? Rf_gammafn(a) : std::tgamma(a); },
     [](Graph& graph, Term self, Term a, Term) {
       return graph.multiply(self, graph.apply(Op::kPolygamma, a, constant(0)));
     },
     enclose_gamma},
    {Op::kLogGamma, "lgamma",
     [](double a, double) { return a > 0 ? Rf_lgammafn(a) : std::lgamma(a); },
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
  // In R, NaN^0 is 1.
  if (op == Op::kPower && a.is_empty() && b.contains(0)) {
    return enclose_gate(true, kWholeLine, exactly(1));
  }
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
