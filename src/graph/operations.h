// The elementary operations of a graph, and their values.
#pragma once

#include <cmath>
#include <cstdint>

#include "core/types.h"

namespace gne {

enum class Op : std::uint8_t {
  kInput,
  kSum,
  // One operand.
  kSquare,
  kSqrt,
  kExp,
  kExpm1,
  kLog,
  kLogSlope,  // 1 / a, but undefined where log(a) is
  kLog1p,
  kSin,
  kCos,
  kTan,
  kSinh,
  kCosh,
  kTanh,
  kAsin,
  kAtan,
  kAsinh,
  kLogistic,
  kLogLogistic,
  kNormalCdf,
  // Two operands.
  kProduct,
  kGatedProduct,  // a * b, but 0 when a is, whatever b: b may lie on a branch not taken
  kQuotient,
  kPower,
  kIfPositive,      // b if a > 0, else 0
  kUnlessPositive,  // b if a <= 0, else 0
  // Special functions, which only the main thread may call. A second operand is a constant.
  kNormalQuantile,
  kNormalLogCdf,
  kStudentCdf,
  kGamma,
  kLogGamma,
  kPolygamma,
  kGammaCdf,
  kGammaTail,
  kGammaLogCdf,
  kGammaLogTail,
};

inline constexpr int kOpCount = static_cast<int>(Op::kGammaLogTail) + 1;

inline bool is_gate(Op op) { return op == Op::kIfPositive || op == Op::kUnlessPositive; }
inline bool is_special(Op op) { return op >= Op::kNormalQuantile; }

double special_function(Op op, double a, double b);

// Hands `visit` the function (a, b) -> value of `op`, so that a loop over it is compiled inline.
template <typename Visitor>
auto with_function(Op op, const Visitor& visit) {
  switch (op) {
    case Op::kSquare:
      return visit([](double a, double) { return a * a; });
    case Op::kSqrt:
      return visit([](double a, double) { return std::sqrt(a); });
    case Op::kExp:
      return visit([](double a, double) { return std::exp(a); });
    case Op::kExpm1:
      return visit([](double a, double) { return std::expm1(a); });
    case Op::kLog:
      return visit([](double a, double) { return std::log(a); });
    case Op::kLogSlope:
      return visit([](double a, double) { return a >= 0 ? 1 / std::abs(a) : kNaN; });
    case Op::kLog1p:
      return visit([](double a, double) { return std::log1p(a); });
    case Op::kSin:
      return visit([](double a, double) { return std::sin(a); });
    case Op::kCos:
      return visit([](double a, double) { return std::cos(a); });
    case Op::kTan:
      return visit([](double a, double) { return std::tan(a); });
    case Op::kSinh:
      return visit([](double a, double) { return std::sinh(a); });
    case Op::kCosh:
      return visit([](double a, double) { return std::cosh(a); });
    case Op::kTanh:
      return visit([](double a, double) { return std::tanh(a); });
    case Op::kAsin:
      return visit([](double a, double) { return std::asin(a); });
    case Op::kAtan:
      return visit([](double a, double) { return std::atan(a); });
    case Op::kAsinh:
      return visit([](double a, double) { return std::asinh(a); });
    case Op::kLogistic:
      return visit([](double a, double) { return 1 / (1 + std::exp(-a)); });
    case Op::kLogLogistic:
      return visit(
          [](double a, double) { return std::fmin(a, 0) - std::log1p(std::exp(-std::abs(a))); });
    case Op::kNormalCdf:
      return visit([](double a, double) { return std::erfc(-a / std::sqrt(2.0)) / 2; });
    case Op::kProduct:
      return visit([](double a, double b) { return a * b; });
    case Op::kGatedProduct:
      return visit([](double a, double b) { return a == 0 ? 0 : a * b; });
    case Op::kQuotient:
      return visit([](double a, double b) { return a / b; });
    case Op::kPower:
      return visit([](double a, double b) { return std::pow(a, b); });
    case Op::kIfPositive:
      return visit([](double a, double b) { return a > 0 ? b : (a <= 0 ? 0 : kNaN); });
    case Op::kUnlessPositive:
      return visit([](double a, double b) { return a <= 0 ? b : (a > 0 ? 0 : kNaN); });
    default:
      return visit([op](double a, double b) { return special_function(op, a, b); });
  }
}

inline double value_of(Op op, double a, double b) {
  return with_function(op, [a, b](const auto& function) { return function(a, b); });
}

}  // namespace gne
