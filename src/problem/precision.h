// How well a problem's derivatives are known, and at what cost. Tolerances and budgets are stated
// for exact derivatives, and scaled by these factors.
#pragma once

namespace gne {

struct Precision {
  const char* name;
  double residual_loss;  // how many times larger the least residual is that can be told from 0
  double distance_loss;  // the same for the distance between two solutions
  int cost;              // how many times fewer iterations can be afforded
};

inline constexpr Precision kExactDerivatives{"exact", 1, 1, 1};
inline constexpr Precision kNumericalDerivatives{"numerical", 1e3, 1e2, 6};

}  // namespace gne
