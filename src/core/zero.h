// What counts as zero. No number is small in itself, since units are the user's choice: it is zero
// when it is lost in the rounding of the terms that it came from.
#pragma once

#include <cmath>

#include "core/types.h"

namespace gne {

// Whether `value`, computed from terms of total magnitude `size`, is within `roundings` errors of
// 0.
inline bool is_lost_in_rounding(double value, double size, double roundings) {
  return std::abs(value) <= roundings * kEpsilon * size;
}

// In a proof, a slope or a curvature counts as zero if it is at most this share of its terms. Along
// a variable with no bound, nothing could be proved otherwise.
inline constexpr double kLostInRounding = 1e-13;

// Whether one may divide by a size, or multiply by it, and stay far from overflow and underflow.
inline bool is_usable_size(double size) { return size > 1e-280 && size < 1e280; }

}  // namespace gne
