// Rewrites a graph so that its structure shows, however the formulas were written.
#pragma once

#include <optional>

#include "graph/shapes.h"

namespace gne {

// In the new graph, to which `roots` then refer:
// - a sum is a multiple of one node plus a constant, and proportional sums share that node. The
//   same holds for its linear part;
// - a * (b / c) is (a * b) / c, also for each of a short sum of ratios if a is linear;
// - 2^x, exp(x)^2 and exp(x) * exp(2 * x) are single exponentials, and (2 / x)^p is one power;
// - common divisors and factors stand outside their sums: x / s + y / s is (x + y) / s, and
//   x * (p - 1) + y * (p - 2) is (x + y) * p - x - 2 * y.
// Nodes that round as R does are copied as they are, unless `marked` opens them.
// Nothing is returned, and `roots` stay, if that takes more than `most_terms` terms.
std::optional<Graph> normal_form(const Graph& graph, Terms& roots, double most_terms,
                                 SumsAsInR marked = SumsAsInR::kClosed);

// Adds the sum of `terms` to a graph that is in normal form, and keeps it so.
Term normal_sum(Graph& graph, Terms terms);

}  // namespace gne
