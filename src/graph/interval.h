// Ranges of real numbers, rounded outward.
//
// Overflow and underflow are taken as they are in the user's own function: [Inf, Inf] is a value
// that has surely overflowed, and 0 times anything is 0.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/types.h"

namespace gne {

struct Interval {
  double lower = 0;
  double upper = 0;

  bool is_empty() const { return !(lower <= upper); }
  bool is_point() const { return lower == upper; }
  bool is_zero() const { return lower == 0 && upper == 0; }
  bool is_finite() const { return std::isfinite(upper - lower); }
  bool contains(double value) const { return lower <= value && value <= upper; }
  double width() const { return is_point() ? 0 : upper - lower; }
  double middle() const { return lower / 2 + upper / 2; }
  double magnitude() const { return std::max(-lower, upper); }
  double nearest(double value) const { return std::min(std::max(value, lower), upper); }
};

inline constexpr Interval kWholeLine{-kInfinity, kInfinity};
inline constexpr Interval kNonNegative{0, kInfinity};
inline constexpr Interval kEmpty{kInfinity, -kInfinity};

inline Interval exactly(double value) { return {value, value}; }

// Allows for a relative `error` in both ends. It keeps their signs, so that 0 stays exact.
inline Interval outward(double lower, double upper, double error = kEpsilon) {
  return {std::min(lower * (1 - error), lower * (1 + error)),
          std::max(upper * (1 - error), upper * (1 + error))};
}

inline Interval hull(Interval a, Interval b) {
  return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
}

inline Interval intersection(Interval a, Interval b) {
  return {std::max(a.lower, b.lower), std::min(a.upper, b.upper)};
}

inline Interval operator-(Interval a) { return {-a.upper, -a.lower}; }

// Inf - Inf is undefined, so a sum with a term that has surely overflowed has overflowed too.
inline Interval operator+(Interval a, Interval b) {
  if (a.is_zero()) return b;
  if (b.is_zero()) return a;
  const double lower = a.lower + b.lower;
  const double upper = a.upper + b.upper;
  return outward(std::isnan(lower) ? kInfinity : lower, std::isnan(upper) ? -kInfinity : upper);
}

inline Interval operator-(Interval a, Interval b) { return a + -b; }
inline Interval& operator+=(Interval& a, Interval b) { return a = a + b; }

inline Interval operator*(Interval a, Interval b) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  if (a.is_zero() || b.is_zero()) return {};
  const double p = times(a.lower, b.lower);
  const double q = times(a.lower, b.upper);
  const double r = times(a.upper, b.lower);
  const double s = times(a.upper, b.upper);
  return outward(std::min(std::min(p, q), std::min(r, s)),
                 std::max(std::max(p, q), std::max(r, s)));
}

inline Interval operator*(double factor, Interval a) {
  if (factor == 1) return a;
  if (factor == -1) return -a;
  if (factor == 0 || !std::isfinite(factor)) return exactly(factor) * a;
  return factor > 0 ? outward(factor * a.lower, factor * a.upper)
                    : outward(factor * a.upper, factor * a.lower);
}

inline Interval operator+(double shift, Interval a) { return exactly(shift) + a; }

inline Interval reciprocal(Interval a) {
  if (a.lower < 0 && a.upper > 0) return kWholeLine;
  return a.lower >= 0 ? outward(1 / std::abs(a.upper), 1 / std::abs(a.lower))
                      : outward(-1 / std::abs(a.upper), 1 / a.lower);
}

// This is no product with the reciprocal, which can overflow where the quotient does not.
inline Interval operator/(Interval a, Interval b) {
  if (a.is_zero()) return {};
  if (b.lower < 0 && b.upper > 0) return kWholeLine;
  if (b.lower < 0) a = -a;
  const auto over = [](double x, double y) { return x == 0 || std::isinf(y) ? 0 : x / y; };
  const double least = std::min(std::abs(b.lower), std::abs(b.upper));
  const double most = std::max(std::abs(b.lower), std::abs(b.upper));
  return outward(over(a.lower, a.lower < 0 ? least : most),
                 over(a.upper, a.upper < 0 ? most : least));
}

inline Interval absolute(Interval a) { return {std::max({0.0, a.lower, -a.upper}), a.magnitude()}; }

inline Interval square(Interval a) {
  const Interval size = absolute(a);
  return outward(size.lower * size.lower, size.upper * size.upper);
}

}  // namespace gne
