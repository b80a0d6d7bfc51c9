#include "problem/starts.h"

#include <array>

#include "core/spread.h"

namespace gne {

Vector middle_start(Bounds bounds) {
  Vector start(bounds.lower.size());
  for (Index j = 0; j < start.size(); ++j) {
    const double lower = bounds.lower[j];
    const double upper = bounds.upper[j];
    const auto margin = [](double bound) { return bound == 0 ? 1 : 0.1 * std::abs(bound); };
    // A huge bound is a stand-in for none, and its middle no place to start.
    const double nearer = std::min(std::abs(lower), std::abs(upper));
    if (std::isfinite(nearer) && upper - lower <= 1e6 * std::max(1.0, nearer)) {
      start[j] = lower + (upper - lower) / 2;
    } else if (lower >= 1) {
      start[j] = lower + margin(lower);
    } else {
      start[j] = upper <= 1 ? upper - margin(upper) : 1;
    }
  }
  return start;
}

Vector default_start(const Layout& layout) {
  Vector start = middle_start(layout);
  if (layout.start.size() > 0) start = layout.start.array().isNaN().select(start, layout.start);
  return start;
}

Vector generic_start(const Layout& layout) {
  Vector x = default_start(layout);
  for (Index j = 0; j < x.size(); ++j) {
    const double room = std::min(x[j] - layout.lower[j], layout.upper[j] - x[j]);
    x[j] +=
        0.1 * wobble(j) * (std::isfinite(room) ? std::min(room, std::max(1.0, std::abs(x[j]))) : 1);
  }
  return layout.nearest_whole(x);
}

Vector point_around(Bounds bounds, ConstVectorRef centre, ConstVectorRef reach, Index index) {
  return Vector::NullaryExpr(centre.size(), [&](Index j) {
    const double middle = std::clamp(centre[j], bounds.lower[j], bounds.upper[j]);
    return within_reach(space_filling(index, j), middle, reach[j], bounds.lower[j],
                        bounds.upper[j]);
  });
}

Vector spread_start(Bounds bounds, ConstVectorRef centre, ConstVectorRef unit, int index) {
  constexpr std::array kShrink{1.0, 0.1, 1.0, 1.0, 0.01, 1.0, 1e-4, 1.0};
  constexpr std::array kReach{1.0, 0.1, 10.0, 0.3, 0.01, 3.0, 1e-4, 1e3};
  const std::size_t turn = index % kReach.size();
  return point_around(bounds, kShrink[turn] * centre, kReach[turn] * unit, index + 1);
}

Vector onto_faces(Bounds bounds, Vector x, Index index) {
  for (Index j = 0; j < x.size(); ++j) {
    const Index key = index * x.size() + j;
    if (scramble(key) % 3 == 0) continue;
    const double face = patternless(key) < 0.5 ? bounds.lower[j] : bounds.upper[j];
    x[j] = std::isfinite(face) ? face : std::clamp(0.0, bounds.lower[j], bounds.upper[j]);
  }
  return x;
}

Vector sizes_of(ConstVectorRef x) {
  const double largest = x.cwiseAbs().maxCoeff();
  return (x.array() != 0).select(x.cwiseAbs(), largest > 0 ? largest : 1);
}

}  // namespace gne
