// Whether a graph's functions can have narrow valleys, judged by its operations.
#pragma once

#include "graph/graph.h"

namespace gne {

// True if the first `variables` inputs pass through a wave, an S-curve or a kink, or through one
// curved function into another, as in exp(-x^2). A few distant values say little of such a shape.
bool may_hide_valleys(const Graph& graph, int variables);

}  // namespace gne
