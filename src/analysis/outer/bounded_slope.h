// Differences that stay inside an interval.
#pragma once

#include <algorithm>

#include "core/types.h"

namespace gne {

struct BoundedSlope {
  Vector slope;
  Vector bend;  // how much the slope changes over one step
};

// A second-order difference at 0, where `function` is `centre`, with its argument kept from
// -`below` to `above`. It is one-sided at a bound, or where the function ends.
inline BoundedSlope bounded_slope(const std::function<Vector(double)>& function,
                                  const Vector& centre, double step, double below, double above) {
  step = std::min(step, std::max(below, above) / 2);
  if (step <= 0) return {Vector::Zero(centre.size()), Vector::Zero(centre.size())};
  const Vector undefined = Vector::Constant(centre.size(), kNaN);
  const Vector right = above >= step ? function(step) : undefined;
  const Vector left = below >= step ? function(-step) : undefined;
  if (right.allFinite() && left.allFinite()) {
    return {(right - left) / (2 * step), (right - 2 * centre + left) / step};
  }
  const bool forward = right.allFinite();
  const double away = forward ? step : -step;
  const Vector& next = forward ? right : left;
  const Vector far = (forward ? above : below) >= 2 * step ? function(2 * away) : undefined;
  return {(4 * next - 3 * centre - far) / (2 * away), (far - 2 * next + centre) / step};
}

}  // namespace gne
