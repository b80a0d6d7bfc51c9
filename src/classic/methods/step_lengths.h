// How the classic methods measure and choose a step.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/types.h"

namespace gne {

// max_j |step_j| / max(|point_j|, 1)
inline double relative_step(ConstVectorRef step, ConstVectorRef point) {
  double largest = 0;
  for (Index j = 0; j < step.size(); ++j) {
    largest = std::max(largest, std::abs(step[j]) / std::max(std::abs(point[j]), 1.0));
  }
  return largest;
}

// The largest magnitude; 0 for an empty vector.
inline double max_norm(ConstVectorRef values) {
  return values.size() == 0 ? 0 : values.cwiseAbs().maxCoeff();
}

// The minimiser of the parabola with this slope at 0 and this rise at t.
inline double parabola_minimizer(double t, double slope, double rise) {
  return -t * t * slope / (2 * (rise - t * slope));
}

}  // namespace gne
