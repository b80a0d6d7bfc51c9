// Where to cut a range, which may be endless or hold a jump.
#pragma once

#include <vector>

#include "graph/graph.h"

namespace gne {

// No choice lies beyond this number.
inline constexpr double kLargestNumber = 1e300;

// The middle of `range`, on a logarithmic scale if it is wide beside `unit`, its variable's size.
double split_point(Interval range, double unit);

// For each variable, in rising order, the numbers after which a gate or a kink that depends on it
// alone changes sides.
std::vector<std::vector<double>> find_breakpoints(const Graph& graph);

}  // namespace gne
