// Equilibria as the zeros of a gap V_alpha, or of the D-gap V_alpha - V_beta, which is
// non-negative everywhere.
#pragma once

#include "classic/methods/descent.h"
#include "classic/reformulations/gap.h"

namespace gne {

struct GapMinimizationOptions {
  GapOptions gap;
  double beta = 0;             // above gap.alpha for the D-gap; 0 for the plain gap
  DescentOptions descent;      // its target is set from `tolerance`
  bool stay_feasible = false;  // needs a strictly feasible start, and not kSpectral
  double tolerance = 1e-8;     // on the gap or D-gap
};

struct GapMinimizationResult {
  // Its code is kConverged only near a fixed point of y, not at any minimum.
  DescentResult outer;
  SqpResult last_inner;
  SqpCounts inner_counts;
};

GapMinimizationResult minimize_gap(Game& game, const Vector& start,
                                   const GapMinimizationOptions& options, const Monitor& monitor);

}  // namespace gne
