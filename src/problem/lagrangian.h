// Each player's Lagrangian in a recording whose first auxiliary inputs are the multipliers.
#pragma once

#include "graph/reverse_sweep.h"
#include "problem/recording.h"

namespace gne {

// The equation of each variable and multiplier, as Model describes them.
Terms first_order_conditions(Recording& recording, const KinkInputs& kinks, const Poll& poll);

}  // namespace gne
