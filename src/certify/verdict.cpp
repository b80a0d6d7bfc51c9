#include "certify/verdict.h"

#include <array>

namespace gne {

double influence_of(const Layout& layout, int player, const Vector& z, const Vector& sizes) {
  double influence = 0;
  const Range own = layout.variables_of(player);
  for (int j = own.first; j < own.end(); ++j) {
    if (z[j] != 0 && !layout.is_integer(j)) influence += std::abs(z[j]) * sizes[j];
  }
  for (int k = own.size; k < own.size + layout.costates_of(player).size; ++k) {
    influence +=
        std::abs(z[layout.variable_moved(player, k)]) * sizes[layout.stationarity_of(player, k)];
  }
  return influence;
}

const char* doubt_name(Doubt doubt) {
  constexpr std::array kNames{"",         "no_effort", "out_of_work",  "out_of_time", "no_method",
                              "branches", "no_graph",  "interpolated", "nearly_zero"};
  return kNames[static_cast<int>(doubt)];
}

}  // namespace gne
