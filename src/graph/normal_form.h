// Rewrites a graph so that its structure shows, however the formulas were written.
#pragma once

#include <optional>

#include "graph/graph.h"

namespace gne {

// In the new graph, to which `roots` then refer:
// - the linear part of each sum is a multiple of one node, which proportional parts share;
// - a * (b / c) is (a * b) / c;
// - common divisors and factors stand outside their sums: x / s + y / s is (x + y) / s, and
//   x * (p - 1) + y * (p - 2) is (x + y) * p - x - 2 * y.
// Nothing is returned, and `roots` stay, if that takes more than `most_terms` terms.
std::optional<Graph> normal_form(const Graph& graph, Terms& roots, double most_terms);

}  // namespace gne
