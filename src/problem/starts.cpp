#include "problem/starts.h"

#include <array>

#include "core/spread.h"

namespace gne {

Vector default_start(const Layout& layout) {
  Vector start(layout.variables());
  for (Index j = 0; j < start.size(); ++j) {
    const double lower = layout.lower[j];
    const double upper = layout.upper[j];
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
  if (layout.start.size() > 0) start = layout.start.array().isNaN().select(start, layout.start);
  return start;
}

Vector spread_start(const Layout& layout, ConstVectorRef centre, ConstVectorRef unit, int index) {
  constexpr std::array kShrink{1.0, 0.1, 1.0, 1.0, 0.01, 1.0, 1e-4, 1.0};
  constexpr std::array kReach{1.0, 0.1, 10.0, 0.3, 0.01, 3.0, 1e-4, 1e3};
  const std::size_t turn = index % kReach.size();
  Vector start(layout.variables());
  for (Index j = 0; j < start.size(); ++j) {
    const double middle = std::clamp(kShrink[turn] * centre[j], layout.lower[j], layout.upper[j]);
    start[j] = within_reach(space_filling(index + 1, j), middle, kReach[turn] * unit[j],
                            layout.lower[j], layout.upper[j]);
  }
  return start;
}

}  // namespace gne
