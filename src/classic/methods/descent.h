// Gradient methods that drive a function down to a known target.
#pragma once

#include "classic/choice.h"
#include "classic/methods/smooth_objective.h"

namespace gne {

enum class DescentMethod : int {
  kBfgs,
  kConjugateGradient,  // Fletcher and Reeves
  kSpectral,           // Birgin, Martinez and Raydan (2000)
};
constexpr auto names_of(DescentMethod) { return std::array{"BFGS", "CG", "BB"}; }

struct DescentOptions {
  DescentMethod method = DescentMethod::kBfgs;
  double target = 0;  // success when the value is at most this
  Count max_iterations = 100;
  // A box for kSpectral to search in; empty is none.
  Vector lower;
  Vector upper;
};

struct DescentResult {
  Vector x;  // the best point seen
  double value = kNaN;
  ExitCode code = ExitCode::kIterationLimit;  // or kConverged, kSmallStep, kUndefined
  Count value_count = 0;
  Count gradient_count = 0;
  Count iterations = 0;
};

DescentResult descend(SmoothObjective& objective, const Vector& start,
                      const DescentOptions& options, const Monitor& monitor);

// The same inside c(x) < 0, from a point there, with Lange's (1994) adaptive barrier.
// `iterations` counts its rounds.
DescentResult descend_inside(SmoothObjective& objective, Inequalities& constraints,
                             const Vector& start, const DescentOptions& options,
                             const Monitor& monitor);

}  // namespace gne
