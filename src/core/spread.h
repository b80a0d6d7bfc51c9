// Evenly spread numbers without a random generator, so that every run is the same.
#pragma once

#include <cmath>
#include <cstdint>

#include "core/types.h"

namespace gne {

inline std::uint64_t scramble(std::uint64_t bits) {
  bits = (bits ^ (bits >> 31)) * 0x9E3779B97F4A7C15ULL;
  bits = (bits ^ (bits >> 29)) * 0xD6E8FEB86659FD93ULL;
  return bits ^ (bits >> 32);
}

// A number in [0, 1) that shows no pattern in `key`.
inline double patternless(Index key) {
  return static_cast<double>(scramble(static_cast<std::uint64_t>(key) + 77) >> 11) * 0x1p-53;
}

// Plus or minus a number in [0.5, 1), for moving every coordinate of a point a little.
inline double wobble(Index key) {
  const double share = patternless(key);
  return share < 0.5 ? share - 1 : share;
}

// One coordinate, in [0, 1), of the given point of an additive recurrence that fills the cube.
inline double space_filling(Index point, Index coordinate) {
  // The roots of 2 and 10 fill a square evenly. That of 18 would be a multiple of the first.
  const double step = coordinate < 2 ? std::sqrt(static_cast<double>(8 * coordinate + 2))
                                     : patternless(-1 - coordinate);
  const double position = patternless(coordinate) + static_cast<double>(point) * step;
  return position - std::floor(position);
}

// Maps `share` in [0, 1) into [lower, upper], staying within `reach` of `centre`.
inline double within_reach(double share, double centre, double reach, double lower, double upper) {
  const double first = std::max(lower, centre - reach);
  const double last = std::min(upper, centre + reach);
  return std::min(last, first + share * (last - first));
}

}  // namespace gne
