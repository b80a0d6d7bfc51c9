// Finds the nodes whose last digit can change a decision: the side of a gate or a guard, the phase
// of a wave, or whether an operand lies inside, on or beyond the edge of a domain. Those must keep
// R's rounding, and all others may be rearranged by algebra.
#pragma once

#include <vector>

#include "graph/graph.h"

namespace gne {

// The signs that a value may have besides 0, a bit for each.
enum Signs : std::uint8_t { kOnlyZero, kNegative, kPositive, kEitherSign, kSignsCount };

// The signs of each node where it is defined, however it is rounded. The first inputs lie between
// `lower` and `upper`, and nothing is known of the others.
std::vector<Signs> find_signs(const Graph& graph, const Vector& lower, const Vector& upper);

// The sign of each of the `guards` is a decision too.
std::vector<bool> find_deciding_nodes(const Graph& graph, const Terms& guards, const Vector& lower,
                                      const Vector& upper);

}  // namespace gne
