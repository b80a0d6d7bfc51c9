// Operations on arrays, which have room for whole packs and do not overlap. exp() and log() are
// good to about one unit in the last place, and leave extreme and undefined arguments to the C
// library.
#pragma once

#include <cmath>

#include "graph/operations.h"
#include "graph/packs.h"

namespace gne {

// log(2) in two parts, of which the first times any exponent is exact.
inline constexpr double kLogTwoHead = 0x1.62e42fee00000p-1;
inline constexpr double kLogTwoTail = 0x1.a39ef35793c76p-33;
inline constexpr int kFractionBits = 52;

inline bool any_sign_bit(const PackBits* bits) {
  return (((*bits)[0] | (*bits)[1] | (*bits)[2] | (*bits)[3]) >> 63) != 0;
}

// exp(x) = 2^n exp(r) with |r| <= log(2) / 2, and then Taylor's series.
inline void exp_of_packs(const double* arguments, int count, double* results) {
  constexpr double kLargest = 708;
  constexpr std::uint64_t kLargestBits = 0x4086200000000000;
  constexpr double kRounder = 0x1.8p52;  // adding it leaves a whole number in the last bits
  PackBits extreme{};
  for (int k = 0; k < count; k += kLanes) {
    const Pack x = *pack_at(arguments + k);
    extreme |= kLargestBits - (PackBits(x) << 1 >> 1);
    const Pack shifted = x * (1 / (kLogTwoHead + kLogTwoTail)) + kRounder;
    const PackBits exponent = PackBits(shifted) << kFractionBits;
    const Pack n = Pack(PackBits(shifted)) - kRounder;
    const Pack r = (x - n * kLogTwoHead) - n * kLogTwoTail;
    const Pack r2 = r * r;
    const Pack r4 = r2 * r2;
    const Pack low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    const Pack middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    const Pack high =
        (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    const Pack value = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    *pack_at(results + k) = Pack(PackBits(value) + exponent);
  }
  if (!any_sign_bit(&extreme)) return;
  for (int k = 0; k < count; ++k) {
    if (!(std::abs(arguments[k]) <= kLargest)) results[k] = std::exp(arguments[k]);
  }
}

// x = 2^n (1 + f) with 1 + f between the roots of 1/2 and 2, and then the series of
// log(1 + f) = 2 atanh(s) in s = f / (2 + f).
inline void log_of_packs(const double* arguments, int count, double* results) {
  constexpr std::uint64_t kOneBits = 0x3FF0000000000000;
  constexpr std::uint64_t kRootHalfBits = 0x3FE6A09E667F3BCD;
  constexpr std::uint64_t kLeastNormalBits = std::uint64_t{1} << kFractionBits;
  constexpr std::uint64_t kLargestBits = 0x7FEFFFFFFFFFFFFF;
  constexpr std::uint64_t kWholeNumberBits = 0x4330000000000000;  // of 2^52
  PackBits extreme{};
  for (int k = 0; k < count; k += kLanes) {
    const PackBits bits = PackBits(*pack_at(arguments + k));
    extreme |= (bits - kLeastNormalBits) | (kLargestBits - bits);
    const PackBits moved = bits + (kOneBits - kRootHalfBits);
    const Pack n = Pack((moved >> kFractionBits) | kWholeNumberBits) - (0x1p52 + 1023);
    const Pack f = Pack((moved & (kLeastNormalBits - 1)) + kRootHalfBits) - 1.0;
    const Pack s = f / (2.0 + f);
    const Pack s2 = s * s;
    const Pack s4 = s2 * s2;
    const Pack s8 = s4 * s4;
    const Pack low = (2.0 / 3 + s2 * (2.0 / 5)) + s4 * (2.0 / 7 + s2 * (2.0 / 9));
    const Pack middle = (2.0 / 11 + s2 * (2.0 / 13)) + s4 * (2.0 / 15 + s2 * (2.0 / 17));
    const Pack series = s2 * (low + s8 * (middle + s8 * (2.0 / 19 + s2 * (2.0 / 21))));
    *pack_at(results + k) = n * kLogTwoHead + (f - (s * (f - series) - n * kLogTwoTail));
  }
  if (!any_sign_bit(&extreme)) return;
  for (int k = 0; k < count; ++k) {
    if (arguments[k] < 0 || !std::isnormal(arguments[k])) results[k] = std::log(arguments[k]);
  }
}

// A function of one operand gets it as `b` too.
inline void apply_to_packs(Op op, const double* a, const double* b, int count, double* result) {
  if (op == Op::kProduct || op == Op::kSquare) {
    for (int k = 0; k < count; k += kLanes)
      *pack_at(result + k) = *pack_at(a + k) * *pack_at(b + k);
  } else if (op == Op::kQuotient) {
    for (int k = 0; k < count; k += kLanes)
      *pack_at(result + k) = *pack_at(a + k) / *pack_at(b + k);
  } else if (op == Op::kExp) {
    exp_of_packs(a, count, result);
  } else if (op == Op::kLog) {
    log_of_packs(a, count, result);
  } else {
    evaluate_columns(op, a, b, count, result);
  }
}

}  // namespace gne
