// Node-by-node evaluation, for a graph that is run too seldom to be worth a Program.
#pragma once

#include <vector>

#include "graph/graph.h"

namespace gne {

using NodeValues = std::vector<double>;

// Extends `values` to the whole graph. It must hold 1 and the inputs at least.
void evaluate_new_nodes(const Graph& graph, NodeValues& values);

// Sets `values` to those of all nodes at the given inputs.
void evaluate(const Graph& graph, ConstVectorRef inputs, NodeValues& values);

// A first-order bound on the rounding error of each node.
NodeValues rounding_errors(const Graph& graph, const NodeValues& values);

inline double value_of(Term term, const NodeValues& values) {
  return term.weight * values[term.node];
}

}  // namespace gne
