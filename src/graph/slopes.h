// The derivative of each elementary operation, as more nodes of the graph.
#pragma once

#include "graph/graph.h"

namespace gne {

// `adjoint` times the derivative of node `id`, which is no sum, in its first or second operand.
// With `gated`, the result is 0 wherever `adjoint` is, even if the derivative is undefined.
Term pull_back(Graph& graph, NodeId id, bool second, Term adjoint, bool gated);

}  // namespace gne
