// The elementary operations of a graph. All that is known of one is its row in operations.cpp.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "graph/interval.h"

namespace gne {

class Graph;
struct Term;

enum class Op : std::uint8_t {
  kInput,
  kSum,
  // One operand.
  kSquare,
  kSqrt,
  kExp,
  kExpm1,
  kLog,
  kLogDerivative,  // 1 / a, but undefined where log(a) is
  kLog1p,
  kLog2,
  kLog10,
  kLog1mExp,  // log(1 - exp(-a))
  kSin,
  kCos,
  kTan,
  kSinPi,
  kCosPi,
  kSinh,
  kCosh,
  kTanh,
  kAsin,
  kAcos,
  kAtan,
  kAsinh,
  kAcosh,
  kAtanh,
  kLogistic,
  kLogLogistic,
  kNormalCdf,
  kAbs,
  // Two operands.
  kMax,
  kMin,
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
  kStudentLogCdf,
  kGamma,
  kLogGamma,
  kPolygamma,
  kGammaCdf,
  kGammaTail,
  kGammaLogCdf,
  kGammaLogTail,
};

inline constexpr int kOpCount = static_cast<int>(Op::kGammaLogTail) + 1;

inline bool is_periodic(Op op) { return op >= Op::kSin && op <= Op::kCosPi; }
inline bool is_kink(Op op) { return op >= Op::kAbs && op <= Op::kMin; }
inline bool is_gate(Op op) { return op == Op::kIfPositive || op == Op::kUnlessPositive; }
inline bool is_switch(Op op) { return is_kink(op) || is_gate(op); }
inline bool is_special(Op op) { return op >= Op::kNormalQuantile; }

// How far the ranges of derivatives over a box can be trusted.
enum class Regularity : std::uint8_t {
  kContinuous,    // all over the box
  kConvexDomain,  // between any two points where it is defined, which some are not
  kBroken,        // not at all: there may be a jump or a pole
};

// The ranges of an operation and of its derivatives in the operands a and b, where it is defined.
struct Enclosure {
  Interval value;
  Interval by_a = {};
  Interval by_aa = {};
  Interval by_b = {};
  Interval by_ab = {};
  Interval by_bb = {};
  Interval kink = {};  // the second derivative in a - b: infinite where max or min changes sides
  Regularity regularity = Regularity::kContinuous;
};

struct Operation {
  Op op;
  std::string_view name;  // by which R records it
  double (*value)(double a, double b);
  // In a, as more nodes. Null for a kink, a gate or a quotient: see chain_rule.h.
  Term (*derivative)(Graph& graph, Term self, Term a, Term b);
  // Only called with operands that are not empty, and with a inside `domain`.
  Enclosure (*enclosure)(Interval a, Interval b);
  Interval domain = kWholeLine;
};

const Operation& operation(Op op);
std::optional<Op> operation_named(std::string_view name);

inline double value_of(Op op, double a, double b) {
  return op == Op::kProduct ? a * b : operation(op).value(a, b);
}

// The values of `count` operations, whose operands are side by side.
void evaluate_columns(Op op, const double* a, const double* b, int count, double* results);

// For any operands. The value is empty if the operation is nowhere defined on them.
Enclosure enclose(Op op, Interval a, Interval b);

}  // namespace gne
