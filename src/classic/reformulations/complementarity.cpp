#include "classic/reformulations/complementarity.h"

#include <algorithm>
#include <cmath>

#include "methods/fischer_burmeister.h"

namespace gne {

namespace {

constexpr double kRegularization = 0x1p-13;  // epsilon^(1/4)

double sign(double value) { return value == 0 ? 0 : std::copysign(1.0, value); }
double cube(double value) { return value * value * value; }

double kanzow_root(double a, double b, double lambda) {
  return std::sqrt((a - b) * (a - b) + 2 * lambda * a * b);
}

// The q-norm of (a, b) less the larger magnitude, without overflow or cancellation.
double norm_excess(double a, double b, double q) {
  const double large = std::max(std::abs(a), std::abs(b));
  if (large == 0) return 0;
  const double small = std::min(std::abs(a), std::abs(b));
  return large * std::expm1(std::log1p(std::pow(small / large, q)) / q);
}

}  // namespace

double Phi::value(double a, double b) const {
  if (std::isnan(a) || std::isnan(b)) return a + b;
  switch (family) {
    case PhiFamily::kFischerBurmeister:
      return fischer_burmeister(a, b);
    case PhiFamily::kPenalized:
      return fischer_burmeister(a, b) - parameter * std::max(a, 0.0) * std::max(b, 0.0);
    case PhiFamily::kRegularized:
      return fischer_burmeister(a, b) - kRegularization;
    case PhiFamily::kMinimum:
      return std::min(a, b);
    case PhiFamily::kMangasarianCubic:
      return cube(std::abs(a - b)) - cube(a) - cube(b);
    case PhiFamily::kLuoTseng: {
      const auto [small, large] = std::abs(a) < std::abs(b) ? std::pair(a, b) : std::pair(b, a);
      return norm_excess(a, b, parameter) + (std::abs(large) - large) - small;
    }
    case PhiFamily::kKanzowKleinmichel:
      return root_less_sum(kanzow_root(a, b, parameter), a, b, 2 - parameter) / (2 - parameter);
  }
  return kNaN;
}

double Phi::derivative(double a, double b) const {
  if (std::isnan(a) || std::isnan(b)) return a + b;
  const bool at_origin = a == 0 && b == 0;
  switch (family) {
    case PhiFamily::kFischerBurmeister:
    case PhiFamily::kRegularized:
      return fischer_burmeister_slope(a, b);
    case PhiFamily::kPenalized:
      return fischer_burmeister_slope(a, b) - (a >= 0 && b >= 0 ? parameter * b : 0);
    case PhiFamily::kMinimum:
      return (1 + sign(b - a)) / 2;
    case PhiFamily::kMangasarianCubic:
      return 3 * (a - b) * std::abs(a - b) - 3 * a * a;
    case PhiFamily::kLuoTseng: {
      if (at_origin) return std::pow(2.0, 1 / parameter - 1) - 1;
      const double norm = std::max(std::abs(a), std::abs(b)) + norm_excess(a, b, parameter);
      return sign(a) * std::pow(std::abs(a) / norm, parameter - 1) - 1;
    }
    case PhiFamily::kKanzowKleinmichel: {
      const double root = kanzow_root(a, b, parameter);
      const double lean = root == 0 ? std::sqrt(parameter / 2) : (a + (parameter - 1) * b) / root;
      return (lean - 1) / (2 - parameter);
    }
  }
  return kNaN;
}

}  // namespace gne
