// Derivatives by differences: extrapolated, with an estimate of the error (Ridders 1982), or quick,
// at a fixed step.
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

struct Stencil {
  double step;
  bool is_fourth_order = false;  // where it is central; otherwise the order is 2
  double below = kInfinity;      // how far the argument may move
  double above = kInfinity;
};

// Writes the derivative at x of `function(at, values)`, which has `size` values, to work[0, size).
// It is one-sided at a bound, or where the function ends. If its value at x is given in `centre`
// and the order is 2, work[size, 2 size) gets the change of the derivative over one step. `work`
// holds 3 size numbers; nothing is allocated, so R may jump out of `function`.
template <typename Function>
void fixed_step_slope(Function function, double x, const double* centre, Index size,
                      const Stencil& stencil, double* work) {
  using Values = Eigen::Map<Vector>;
  Values first(work, size), second(work + size, size), third(work + 2 * size, size);
  const double step = std::min(stencil.step, std::max(stencil.below, stencil.above) / 2);
  const auto sample = [&](double offset, Values& values) {
    values.setConstant(kNaN);
    if (-stencil.below <= offset && offset <= stencil.above) function(x + offset, values.data());
    return values.allFinite();
  };
  if (step <= 0) {
    Values(work, 2 * size).setZero();
    return;
  }
  const bool has_right = sample(step, first);
  if (sample(-step, second) && has_right) {
    third = (first - second) / ((x + step) - (x - step));
    if (stencil.is_fourth_order && sample(2 * step, first) && sample(-2 * step, second)) {
      third += (third - (first - second) / (4 * step)) / 3;
    } else if (centre != nullptr) {
      second = (first - 2 * Vector::Map(centre, size) + second) / step;
    }
    first = third;
    return;
  }
  const double away = has_right ? step : -step;
  if (!has_right) first = second;
  if (centre == nullptr) function(x, third.data());
  if (centre != nullptr) third = Vector::Map(centre, size);
  sample(2 * away, second);
  second = (second - 2 * first + third) / step;
  first = (first - third - step * second / 2) / away;
}

// The same for a function that returns a vector. `bend` gets the change over one step.
Vector vector_slope(const std::function<Vector(double)>& function, double x, const Vector& centre,
                    const Stencil& stencil, Vector* bend = nullptr);

}  // namespace gne
