// How quantities of an equilibrium move with the parameters, and where they have no two-sided
// derivative.
#pragma once

#include "analysis/outer/total_derivative.h"

namespace gne {

enum class Smoothness : std::uint8_t { kTwoSided, kOneSided, kNoDerivative };

struct SensitivityReport {
  std::vector<Smoothness> smoothness;  // per parameter
  Flags undetermined;                  // per quantity
};

// Fills `derivatives`, one row for each quantity and one column for each free parameter, at the
// equilibrium `z`. Where the sides differ it holds the derivative for a rise, or else for a fall.
SensitivityReport find_sensitivity(EquilibriumMap& map, const Vector& z, double effort,
                                   Eigen::Ref<Matrix> derivatives);

}  // namespace gne
