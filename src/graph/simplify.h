// Copies the live part of a graph, and rearranges by algebra whatever decides nothing.
#pragma once

#include <vector>

#include "graph/graph.h"

namespace gne {

// `roots` are rewritten to refer to the new graph. In it, `inserted` more inputs stand after the
// first `kept` ones. If `decides` is given, only the nodes that it lists keep R's rounding.
Graph simplify(const Graph& graph, const std::vector<Terms*>& roots, int kept, int inserted,
               const Poll& poll, const std::vector<bool>& decides = {});

// The nodes that `roots` use, just as they are, with the same inputs. `roots` are rewritten too.
Graph copy_used(const Graph& graph, Terms& roots);

}  // namespace gne
