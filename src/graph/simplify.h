// Copies the live part of a graph, merging nested sums.
#pragma once

#include <vector>

#include "graph/graph.h"

namespace gne {

// `roots` are rewritten to refer to the new graph. In it, `inserted` more inputs stand after the
// first `kept` ones.
Graph simplify(const Graph& graph, const std::vector<Terms*>& roots, int kept, int inserted,
               const Poll& poll);

}  // namespace gne
