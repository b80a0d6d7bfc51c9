// An affine-scaling trust region for H(z) = 0 with sign bounds (Bellavia, Macconi and Morini,
// 2003).
#pragma once

#include "classic/methods/candidate.h"

namespace gne {

struct AffineScalingOptions {
  StoppingRule stop;
  bool auto_scale = false;  // narrow the region along variables that head for their bound
  double theta = 0.99995;   // least fraction of the way to a bound that a cut step goes
  double min_radius = 1;    // after a step that was taken
  double max_radius = 1e10;
  // On the ratio of the actual to the predicted decrease.
  double accept_ratio = 0.1;
  double shrink_ratio = 0.25;
  double expand_ratio = 0.75;
  double shrink_factor = 0.5;
  double expand_factor = 2;
};

// All but the first `free_size` entries of z start positive, and stay so.
RootResult solve_affine_scaling(Equations& equations, Index free_size, const Vector& start,
                                const AffineScalingOptions& options, const Monitor& monitor);

}  // namespace gne
