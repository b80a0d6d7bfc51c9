// Derivatives by extrapolated differences (Ridders 1982), with an estimate of their error.
#pragma once

#include "core/types.h"

namespace gne {

struct Slope {
  double value = kNaN;
  double error = kInfinity;
  double step = 0;  // the step that gave the smallest error
};

// The derivative of `function` at `x`, where its value is `centre`. It stays in [lower, upper].
Slope extrapolated_slope(const std::function<double(double)>& function, double x, double centre,
                         double lower, double upper);

// A fourth-order central difference, or a one-sided one where the function ends.
Vector vector_slope(const std::function<Vector(double)>& function, double x);

}  // namespace gne
