#include "certify/verdict.h"

#include <array>

namespace gne {

double influence_of(const Layout& layout, int player, int k, const Vector& z, const Vector& sizes) {
  const int j = layout.variable_moved(player, k);
  if (z[j] == 0 || layout.is_integer(j)) return 0;
  return std::abs(z[j]) * sizes[layout.stationarity_of(player, k)];
}

double influence_of(const Layout& layout, int player, const Vector& z, const Vector& sizes) {
  double influence = 0;
  for (int k = 0; k < layout.variables_moved(player); ++k) {
    influence += influence_of(layout, player, k, z, sizes);
  }
  return influence;
}

const char* doubt_name(Doubt doubt) {
  constexpr std::array kNames{"",         "no_effort", "out_of_work",  "out_of_time", "no_method",
                              "branches", "no_graph",  "interpolated", "nearly_zero"};
  return kNames[static_cast<int>(doubt)];
}

}  // namespace gne
