// Levenberg-Marquardt for a square system: (J'J + nu I) d = -J' residual.
#pragma once

#include "classic/choice.h"
#include "classic/methods/candidate.h"

namespace gne {

// nu is |residual|^power, |J' residual|^power, the smaller of the two, or Fan's (2003) adaptive
// multiple of |residual|, which needs no line search.
enum class DampingRule : int { kResidual, kGradient, kSmaller, kAdaptive };
constexpr auto names_of(DampingRule) { return std::array{"merit", "jacmerit", "min", "adaptive"}; }

struct LevenbergMarquardtOptions {
  StoppingRule stop;
  BacktrackingOptions search;
  DampingRule damping = DampingRule::kResidual;
  double power = 1;
  // The adaptive rule, on the ratio of the actual to the predicted decrease.
  double first_multiple = 1e-2;
  double least_multiple = 1e-8;
  double accept_ratio = 1e-4;
  double poor_ratio = 0.25;
  double good_ratio = 0.75;
};

RootResult solve_levenberg_marquardt(Equations& equations, const Vector& start,
                                     const LevenbergMarquardtOptions& options,
                                     const Monitor& monitor);

}  // namespace gne
