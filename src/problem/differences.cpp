#include "problem/differences.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gne {

namespace {

constexpr int kMaxHalvings = 60;
constexpr int kMaxOrder = 6;

// Halves the step until extrapolation stops helping. `side` is 0 for central differences.
Slope extrapolate(const std::function<double(double)>& function, double x, double centre,
                  double step, int side, double* size) {
  std::array<double, kMaxOrder + 1> table{};
  int filled = 0;
  int worse = 0;
  Slope best;
  for (int halving = 0; halving < kMaxHalvings && x + step != x; ++halving, step /= 2) {
    const double right = side >= 0 ? x + step : x;
    const double left = side <= 0 ? x - step : x;
    const double above = side >= 0 ? function(right) : centre;
    const double below = side <= 0 ? function(left) : centre;
    double estimate = (above - below) / (right - left);
    if (!std::isfinite(estimate)) {
      filled = 0;
      step /= 4;
      continue;
    }
    const double rounding = 4 * kEpsilon * std::max(std::abs(above), std::abs(below)) / step;
    const double change = side == 0 ? (above - 2 * centre + below) / step : estimate - table[0];
    *size = std::abs(estimate) + std::abs(change);
    const double ratio = side == 0 ? 4 : 2;
    double power = ratio;
    double row_error = kInfinity;
    for (int order = 0; order < filled; ++order, power *= ratio) {
      const double coarser = table[order];
      table[order] = estimate;
      estimate += (estimate - coarser) / (power - 1);
      const double error = std::abs(estimate - coarser) + rounding;
      row_error = std::min(row_error, error);
      if (error < best.error) best = {estimate, error, step};
    }
    table[filled] = estimate;
    filled = std::min(filled + 1, kMaxOrder);
    // A noisy function gets worse with the step long before rounding alone would explain it.
    worse = row_error > best.error && best.error < 1e-3 * *size ? worse + 1 : 0;
    if (best.error <= 4 * rounding || best.error <= 1e-13 * *size || worse == 2) break;
  }
  return best;
}

}  // namespace

Slope extrapolated_slope(const std::function<double(double)>& function, double x, double centre,
                         double lower, double upper) {
  if (lower == upper) return {0, 0, 0};
  Slope best;
  // Steps start relative to x. If that drowns in rounding, x may be small only by chance.
  for (double unit = x == 0 ? 1 : std::abs(x);; unit = std::min(1.0, std::max(1e3 * unit, 1e-9))) {
    const double wanted = 0.05 * unit;
    const double both_ways = 0.9 * std::min(x - lower, upper - x);
    const int roomy_side = upper - x >= x - lower ? 1 : -1;
    double size = 0;
    Slope slope;
    if (both_ways >= wanted / 16) {
      slope = extrapolate(function, x, centre, std::min(wanted, both_ways), 0, &size);
    }
    for (const int side : {roomy_side, -roomy_side}) {
      const double room = 0.9 * (side > 0 ? upper - x : x - lower);
      if (std::isfinite(slope.value) || room == 0) continue;
      slope = extrapolate(function, x, centre, std::min(wanted, room), side, &size);
    }
    if (slope.error < best.error && !(std::abs(slope.value - best.value) > 4 * best.error)) {
      best = slope;
    }
    if (unit >= 1 || best.error <= 1e-10 * size) return best;
  }
}

Vector vector_slope(const std::function<Vector(double)>& function, double x, const Vector& centre,
                    const Stencil& stencil, Vector* bend) {
  const Index size = centre.size();
  Matrix work(size, 3);
  const auto fill = [&](double at, double* values) { Vector::Map(values, size) = function(at); };
  fixed_step_slope(fill, x, centre.data(), size, stencil, work.data());
  if (bend != nullptr) *bend = work.col(1);
  return work.col(0);
}

}  // namespace gne
