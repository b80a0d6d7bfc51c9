// Divides an equation by the exponentials that all its terms share, which leaves its sign as it is.
// Without them it neither underflows in the tails, nor varies by orders of magnitude within a box.
#pragma once

#include "graph/graph.h"

namespace gne {

Term without_positive_factors(Graph& graph, Term equation);

}  // namespace gne
