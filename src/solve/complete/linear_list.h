// Lists the equilibria of a small linear-quadratic game exactly. Its constraints are linear, so
// every equilibrium meets the first-order conditions, and those are a linear problem.
#pragma once

#include "solve/complete/examiner.h"

namespace gne {

struct LinearList {
  // If set, `components` holds every equilibrium. Otherwise there are only `candidates`.
  bool is_complete = false;
  std::vector<Component> components;
  Points candidates;
};

// Any other game gets an empty, incomplete list. A continuum gets enough points to draw `samples`.
// If this throws, as on Ctrl-C, `list` has the candidates so far.
void list_linear_equilibria(Examiner& examiner, std::size_t samples, LinearList& list);

}  // namespace gne
