// Every proof rests on ranges that hold the true value, whatever this platform's library rounds to.
#include "graph/ranges.h"

#include <doctest/doctest.h>

#include "draws.h"
#include "graph/evaluate.h"
#include "graph/r_arithmetic.h"

namespace gne {
namespace {

bool holds(Interval range, long double value) {
  return range.lower <= value && value <= range.upper;
}

Interval range_at(Op op, double a, double b = 1) {
  return enclose(op, exactly(a), exactly(b)).value;
}

TEST_CASE("the range of an elementary function holds its value in extended precision") {
  struct Function {
    Op op;
    long double (*value)(long double);
    double lower;
    double upper;
  };
  const Function functions[] = {
      {Op::kSqrt, sqrtl, 0, 1e6},   {Op::kExp, expl, -700, 700},   {Op::kExpm1, expm1l, -40, 700},
      {Op::kLog, logl, 0, 1e3},     {Op::kLog1p, log1pl, -1, 1e3}, {Op::kLog2, log2l, 0, 1e3},
      {Op::kLog10, log10l, 0, 1e3}, {Op::kSinh, sinhl, -700, 700}, {Op::kCosh, coshl, -700, 700},
      {Op::kTanh, tanhl, -20, 20},  {Op::kAsin, asinl, -1, 1},     {Op::kAcos, acosl, -1, 1},
      {Op::kAtan, atanl, -50, 50},  {Op::kAsinh, asinhl, -50, 50}, {Op::kAcosh, acoshl, 1, 50},
      {Op::kAtanh, atanhl, -1, 1},  {Op::kSin, sinl, -99, 99},     {Op::kCos, cosl, -99, 99},
      {Op::kTan, tanl, -99, 99}};
  Draws draws;
  for (const Function& function : functions) {
    int misses = 0;
    for (int k = 0; k < 4000; ++k) {
      // Every other argument is drawn toward 1 or 0, where naive formulas lose their digits.
      const double centre = function.lower >= 0 ? 1 : 0;
      const double share = k % 2 == 0 ? 1 : std::pow(10, draws.between(-12, 0));
      const double a = centre + share * (draws.between(function.lower, function.upper) - centre);
      misses += holds(range_at(function.op, a), function.value(a)) ? 0 : 1;
    }
    CHECK_MESSAGE(misses == 0, std::string(operation(function.op).name));
  }
}

TEST_CASE("the range of a whole power holds the product of its factors") {
  Draws draws;
  int misses = 0;
  for (int k = 0; k < 2000; ++k) {
    const double base = draws.between(0.6, 1.5);
    const int exponent = 1 + k % 500;
    long double product = 1;
    for (int factor = 0; factor < exponent; ++factor) product *= base;
    misses += holds(range_at(Op::kPower, base, exponent), product) ? 0 : 1;
    misses += holds(range_at(Op::kPower, base, -exponent), 1 / product) ? 0 : 1;
  }
  CHECK(misses == 0);
}

// The sine of the double nearest to k pi is, up to its sign, its distance from k pi.
TEST_CASE("the range of a sine holds its value beside a root") {
  constexpr double kPiHead = 0x1.921fb54442d18p+1;
  constexpr double kPiTail = 0x1.1a62633145c07p-53;
  int misses = 0;
  for (double k = 2; k < 1e7; k *= 2) {
    misses += holds(range_at(Op::kSin, k * kPiHead), -k * kPiTail) ? 0 : 1;
  }
  CHECK(misses == 0);
}

// A range that overflows on the way would say that the value itself has surely overflowed.
TEST_CASE("the range of an operation holds its value at the ends of floating point") {
  const double sizes[] = {0x1p-1074, 1e-310, 1e-300, 1e-160, 1e-17, 0.5,  1,
                          3,         700,    1e17,   1e160,  1e300, 1e308};
  for (int code = static_cast<int>(Op::kSquare); code <= static_cast<int>(Op::kPower); ++code) {
    const auto op = static_cast<Op>(code);
    if (op == Op::kSinPi || op == Op::kCosPi || op == Op::kNormalCdf) continue;  // they need R
    int misses = 0;
    for (const double a : sizes) {
      for (const double b : sizes) {
        for (int signs = 0; signs < 4; ++signs) {
          const double first = signs % 2 == 0 ? a : -a;
          const double second = op < Op::kMax ? 1 : (signs < 2 ? b : -b);
          const double value = value_of(op, first, second);
          if (!std::isnan(value)) misses += holds(range_at(op, first, second), value) ? 0 : 1;
        }
      }
    }
    CHECK_MESSAGE(misses == 0, std::string(operation(op).name));
  }
}

TEST_CASE("the range of an expression holds its values all over a box") {
  Graph graph(2);
  const Term x = Graph::input(0);
  const Term y = Graph::input(1);
  const Term wave = graph.apply(Op::kSin, graph.multiply(3 * x, y));
  const Term root = graph.apply(Op::kSqrt, graph.add(x, graph.apply(Op::kSquare, y)));
  const Term total = graph.add(graph.apply(Op::kMax, wave, y), graph.divide(root, graph.add(x, y)));
  Draws draws;
  int misses = 0;
  for (int k = 0; k < 2000; ++k) {
    const double a = draws.between(-2, 2);
    const double b = draws.between(-2, 2);
    const Box box{{a - draws.between(0, 0.3), a + draws.between(0, 0.3)}, {b - 0.1, b}};
    const double value = std::max(std::sin(3 * a * b), b) + std::sqrt(a + b * b) / (a + b);
    if (!std::isnan(value))
      misses += holds(range_of(total, find_ranges(graph, box)), value) ? 0 : 1;
  }
  CHECK(misses == 0);
}

// In R, 0.1 * 3 - 0.30000000000000004 is 0. A fused multiply-add gives -2.8e-17.
TEST_CASE("arithmetic that feeds a decision is never fused") {
  Graph graph(1);
  const Term product = apply_as_in_r(graph, Op::kProduct, constant(0.1), Graph::input(0));
  const Term gap = apply_as_in_r(graph, Op::kSum, product, constant(-0.30000000000000004));
  NodeValues values;
  evaluate(graph, Vector::Constant(1, 3), values);
  CHECK(value_of(gap, values) == 0);
  CHECK(range_of(gap, find_ranges(graph, {exactly(3)})).is_zero());
}

}  // namespace
}  // namespace gne
