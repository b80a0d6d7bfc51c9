#include "graph/enclosures.h"

namespace gne {
namespace {

constexpr double kPi = 3.14159265358979323846;
constexpr Interval kExactlyOne{1, 1};

// Whether `a` may hold phase + k * period for a whole k.
bool meets(Interval a, double phase, double period) {
  const double slack = 8 * kEpsilon * (a.magnitude() / period + 1);
  return !(std::ceil((a.lower - phase) / period - slack) > (a.upper - phase) / period + slack);
}

// Some libraries reduce an angle by a rounded pi. Their result is then that of a neighbouring
// angle, however small it is itself.
Interval as_reduced(Interval angle) { return outward(angle.lower, angle.upper); }

Interval wave_range(Interval a, bool is_cosine) {
  const double crest = is_cosine ? 0 : kPi / 2;
  a = as_reduced(a);
  if (!a.is_finite()) return {-1, 1};
  Interval range =
      monotone_range([is_cosine](double at) { return is_cosine ? std::cos(at) : std::sin(at); }, a);
  if (a.is_point()) return range;
  if (meets(a, crest, 2 * kPi)) range.upper = 1;
  if (meets(a, crest + kPi, 2 * kPi)) range.lower = -1;
  return range;
}

// `a` is not negative, unless `p` is whole; and has one sign if `p` is negative.
Interval power_range(Interval a, double p) {
  if (p == 0) return kExactlyOne;
  // Some libraries multiply a whole power out, and each factor then adds a rounding error.
  const double error = kElementaryError + std::min(0.5, std::abs(p) * kEpsilon);
  const auto range = [p, error](Interval bases) {
    return monotone_range([p](double base) { return std::pow(base, p); }, bases, error);
  };
  if (std::fmod(p, 2) == 0 || a.lower >= 0) return range(absolute(a));
  return a.upper <= 0 ? -range(absolute(a)) : range(a);
}

Enclosure enclose_fixed_power(Interval a, double p) {
  if (!std::isfinite(p)) return broken();
  Regularity regularity = Regularity::kContinuous;
  if (p != std::round(p) && a.lower < 0) {
    if (a.upper < 0) return {kEmpty};
    a.lower = 0;
    regularity = Regularity::kConvexDomain;
  }
  if (p < 0 && a.contains(0)) {
    if (a.lower < 0) return broken();
    regularity = Regularity::kConvexDomain;
  }
  // p - 1 and p - 2 are rounded, which changes a power by less than this.
  const auto lowered = [a](double exponent) {
    const Interval range = power_range(a, exponent);
    return outward(range.lower, range.upper, kSpecialError / 4 * (1 + std::abs(exponent)));
  };
  Enclosure result{power_range(a, p)};
  if (p != 0) result.by_a = p * lowered(p - 1);
  if (p != 0 && p != 1) result.by_aa = p * (p - 1) * lowered(p - 2);
  result.regularity = regularity;
  return result;
}

}  // namespace

Enclosure broken(Interval value) {
  return {value,      kWholeLine, kWholeLine, kWholeLine,
          kWholeLine, kWholeLine, {},         Regularity::kBroken};
}

Interval special_range(Op op, Interval a, double b) {
  return monotone_range([op, b](double at) { return value_of(op, at, b); }, a, kSpecialError);
}

Interval exp_range(Interval a) {
  return monotone_range([](double at) { return std::exp(at); }, a);
}

Interval log_range(Interval a) {
  return monotone_range([](double at) { return std::log(at); }, a);
}

Interval sqrt_range(Interval a) {
  return outward(std::sqrt(std::max(a.lower, 0.0)), std::sqrt(std::max(a.upper, 0.0)));
}

Interval logistic_range(Interval a) {
  const Interval range = monotone_range([](double at) { return 1 / (1 + std::exp(-at)); }, a);
  return {range.lower, std::min(range.upper, 1.0)};
}

Interval logistic_density_range(Interval a) {
  const auto density = [](double size) {
    const double tail = std::exp(-size);
    return tail / ((1 + tail) * (1 + tail));
  };
  return monotone_range(density, absolute(a), 2 * kElementaryError);
}

Enclosure enclose_log(Interval value, Interval argument) {
  const Interval inverse = reciprocal(argument);
  Enclosure result{value, inverse, -square(inverse)};
  if (argument.lower <= 0) result.regularity = Regularity::kConvexDomain;
  return result;
}

Enclosure enclose_wave(Interval a, bool is_cosine) {
  const Interval value = wave_range(a, is_cosine);
  const Interval other = wave_range(a, !is_cosine);
  return {value, is_cosine ? -other : other, -value};
}

Enclosure enclose_half_turns(Op op, Interval a) {
  const Interval pi = outward(kPi, kPi);
  const Enclosure wave = enclose_wave(pi * a, op == Op::kCosPi);
  // Whole and half turns are exact, as R has them.
  const bool is_exact = a.is_point() && std::fmod(a.lower, 0.5) == 0;
  return {is_exact ? exactly(value_of(op, a.lower, 1)) : wave.value, pi * wave.by_a,
          square(pi) * wave.by_aa};
}

Enclosure enclose_tan(Interval a, Interval) {
  a = as_reduced(a);
  if (!a.is_finite() || (!a.is_point() && meets(a, kPi / 2, kPi))) return broken();
  const Interval value = monotone_range([](double at) { return std::tan(at); }, a);
  const Interval derivative = 1 + square(value);
  return {value, derivative, 2 * (value * derivative)};
}

// At the end of a range a kink is none, except on a single point, where both sides count.
Enclosure enclose_abs(Interval a, Interval) {
  if (a.lower >= 0 && a.upper > 0) return {a, kExactlyOne};
  if (a.upper <= 0 && a.lower < 0) return {-a, -kExactlyOne};
  return {absolute(a), {-1, 1}, kNonNegative};
}

Enclosure enclose_max(Interval a, Interval b) {
  if (a.lower >= b.upper && a.upper > b.lower) return {a, kExactlyOne};
  if (b.lower >= a.upper && b.upper > a.lower) return {b, {}, {}, kExactlyOne};
  const Interval value{std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
  return {value, {0, 1}, {}, {0, 1}, {}, {}, kNonNegative};
}

Enclosure enclose_min(Interval a, Interval b) {
  Enclosure result = enclose_max(-a, -b);
  result.value = -result.value;
  result.kink = -result.kink;
  return result;
}

Enclosure enclose_product(Interval a, Interval b) { return {a * b, b, {}, a, kExactlyOne}; }

Enclosure enclose_quotient(Interval a, Interval b) {
  // A negative divisor that reaches 0 is +0 there, and the quotient jumps to the other infinity.
  if (b.lower < 0 && b.upper >= 0) return broken();
  // A zero divisor may have either sign.
  if (b.is_zero()) return a.is_zero() ? Enclosure{kEmpty} : broken();
  const Interval inverse = reciprocal(b);
  const Interval value = a / b;
  const Interval inverse_square = square(inverse);
  Enclosure result{
      value, inverse, {}, -(value * inverse), -inverse_square, 2 * (value * inverse_square)};
  if (b.contains(0)) result.regularity = Regularity::kConvexDomain;
  return result;
}

Enclosure enclose_power(Interval a, Interval b) {
  if (b.is_point()) {
    Enclosure result = enclose_fixed_power(a, b.lower);
    // For an exponent that varies, but is held at one value.
    const Interval log = a.lower > 0 ? log_range(a) : kWholeLine;
    result.by_b = result.value * log;
    result.by_bb = result.by_b * log;
    result.by_ab = a.lower > 0 ? result.value / a * (1 + b * log) : kWholeLine;
    return result;
  }
  if (a.lower < 0) return broken();
  const Interval log = log_range(a);
  const Interval value = exp_range(b * log);
  if (a.lower == 0) return broken(value);
  const Interval lowered = exp_range((-1 + b) * log);
  return {value,
          b * lowered,
          b * (-1 + b) * lowered / a,
          value * log,
          lowered * (1 + b * log),
          value * square(log)};
}

Enclosure enclose_gate(bool opens_if_positive, Interval a, Interval b) {
  if (a.lower <= 0 && a.upper > 0) return broken(b.is_empty() ? Interval{} : hull(b, {}));
  return (a.lower > 0) == opens_if_positive ? Enclosure{b, {}, {}, kExactlyOne} : Enclosure{};
}

// Its derivative, the normal hazard at -a, falls, and at a rate of less than 1.
Enclosure enclose_normal_log_cdf(Interval a, Interval) {
  const auto hazard = [](double at) {
    // Far in the tail the two logarithms cancel, and Mills's bounds are sharper.
    if (at < -10) return outward(-at, -at - 1 / at);
    const double log_density = -at * at / 2 - std::log(2 * kPi) / 2;
    const double value = std::exp(log_density - value_of(Op::kNormalLogCdf, at, 1));
    return outward(value, value, 100 * kSpecialError);
  };
  const Interval derivative{hazard(a.upper).lower, hazard(a.lower).upper};
  return {special_range(Op::kNormalLogCdf, a, 1), derivative,
          intersection(-(derivative * (a + derivative)), {-1, 0})};
}

Enclosure enclose_polygamma(Interval a, Interval b) {
  if (!(a.lower > 0) || !b.is_point()) return broken();
  // The digamma function has a root, near which only its absolute error is small.
  const Interval error = b.is_zero() ? Interval{-kSpecialError, kSpecialError} : Interval{};
  return {special_range(Op::kPolygamma, a, b.lower) + error,
          special_range(Op::kPolygamma, a, b.lower + 1),
          special_range(Op::kPolygamma, a, b.lower + 2)};
}

Enclosure enclose_log_gamma(Interval a, Interval) {
  constexpr double kLeastValue = -0.1214862906;
  if (!(a.lower > 0)) return broken();
  const Enclosure digamma = enclose_polygamma(a, {});
  Interval value = special_range(Op::kLogGamma, a, 1) + Interval{-kSpecialError, kSpecialError};
  if (digamma.value.contains(0)) value.lower = kLeastValue;
  return {value, digamma.value, digamma.by_a};
}

Enclosure enclose_gamma(Interval a, Interval b) {
  if (!(a.lower > 0)) return broken();
  const Enclosure log = enclose_log_gamma(a, b);
  const Interval value = exp_range(log.value);
  return {value, value * log.by_a, value * (square(log.by_a) + log.by_aa)};
}

Enclosure enclose_gamma_distribution(Op op, Interval a, Interval b) {
  if (!b.is_point() || !(b.lower > 0)) return broken();
  const Interval value = special_range(op, a, b.lower);
  const bool is_log = op == Op::kGammaLogCdf || op == Op::kGammaLogTail;
  if (a.upper < 0 && value.is_finite()) return {value};
  if (!(a.lower > 0)) return broken(value);
  const double log_gamma = std::lgamma(b.lower);
  const Interval log_density = (-1 + b) * log_range(a) - a -
                               outward(log_gamma, log_gamma, kSpecialError) -
                               (is_log ? value : Interval{});
  const double sign = op == Op::kGammaCdf || op == Op::kGammaLogCdf ? 1 : -1;
  const Interval derivative = sign * exp_range(log_density);
  return {value, derivative, derivative * (-1 + (-1 + b) / a - (is_log ? derivative : Interval{}))};
}

}  // namespace gne
