// Each player's Lagrangian in a recording whose first auxiliary inputs are the multipliers.
#pragma once

#include "graph/reverse_sweep.h"
#include "problem/recording.h"

namespace gne {

// The equation of each variable and multiplier, as Model describes them. Their nodes go to
// `graph`, which is the recording's or a copy.
Terms first_order_conditions(const Recording& recording, const KinkInputs& kinks, Graph& graph,
                             const Poll& poll);

}  // namespace gne
