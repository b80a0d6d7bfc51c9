// One step of reverse differentiation, as more nodes of the graph.
#pragma once

#include "graph/graph.h"

namespace gne {

// `adjoint` times the derivative of node `id`, which is no sum, in its first or second operand.
// With `gated`, the result is 0 wherever `adjoint` is, even if the derivative is undefined.
// At a kink or a gate, `share` may give the weight in [0, 1] of the side where switch_of() is
// positive; without it, the side that holds gets all.
Term pull_back(Graph& graph, NodeId id, bool second, Term adjoint, bool gated,
               const Term* share = nullptr);

// What decides the side of a kink or a gate: a - b for max(a, b) and min(a, b), and else a.
Term switch_of(Graph& graph, NodeId id);

}  // namespace gne
