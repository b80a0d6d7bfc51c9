// Vector operations for inner loops. On a few entries Eigen's set-up costs more than the work.
#pragma once

#include "core/types.h"

namespace gne {

inline constexpr Index kShortVector = 16;

inline double dot_product(const double* a, const double* b, Index size) {
  if (size >= kShortVector) {
    return Eigen::Map<const Vector>(a, size).dot(Eigen::Map<const Vector>(b, size));
  }
  double sum = 0;
  for (Index i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

inline double largest_magnitude(const double* first, const double* last) {
  if (last - first >= kShortVector) {
    return Eigen::Map<const Vector>(first, last - first).cwiseAbs().maxCoeff();
  }
  double largest = 0;
  for (; first != last; ++first) largest = std::max(largest, std::abs(*first));
  return largest;
}

// target += factor * source
inline void add_multiple(double* target, double factor, const double* source, Index size) {
  if (size >= kShortVector) {
    Eigen::Map<Vector>(target, size) += factor * Eigen::Map<const Vector>(source, size);
    return;
  }
  for (Index i = 0; i < size; ++i) target[i] += factor * source[i];
}

}  // namespace gne
