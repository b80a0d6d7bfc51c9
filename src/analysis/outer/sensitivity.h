// How an equilibrium moves with the parameters, and where it has no two-sided derivative.
#pragma once

#include "analysis/outer/linearisation.h"

namespace gne {

enum class Smoothness : std::uint8_t { kTwoSided, kOneSided, kNoDerivative };

struct SensitivityReport {
  std::vector<Smoothness> smoothness;  // per parameter
  Flags undetermined;                  // per variable
};

// Fills `slopes`, one row per variable and one column for each of `which`, at the equilibrium `z`.
// Where the sides differ it holds the derivative for a rise, or else for a fall, or else NaN.
SensitivityReport find_sensitivity(Model& model, EquilibriumSolver& solver, const Vector& z,
                                   const std::vector<int>& which, Eigen::Ref<Matrix> slopes,
                                   const Poll& poll);

// For solves whose answers are differenced or compared.
SolveOptions accurate_options(const Model& model);

// dx/dparameter on the side of `step`, from three solves; empty if one fails or x jumps. `unit`
// holds sizes for the variables.
Vector one_sided_slope(Model& model, EquilibriumSolver& solver, const Vector& z, int parameter,
                       double step, ConstVectorRef unit);

}  // namespace gne
