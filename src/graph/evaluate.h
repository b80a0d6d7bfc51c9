// Evaluates a graph node by node, at one point or at a few at once.
//
// This is one of two evaluators. It needs no set-up and gives the value of every node, which suits
// a recording in progress and the many small graphs of a proof. A Program takes as long to build as
// dozens of these evaluations, but then runs faster and gives the Jacobian, which suits a solver.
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

// Marks the nodes that are infinite or 0 only because a double cannot hold their value, or that of
// an operand: 1 / x at 1e-320 and log(exp(x)) at -800, but not 1 / x or log(x) at 0.
std::vector<bool> find_lost_values(const Graph& graph, const NodeValues& values);

inline double value_of(Term term, const NodeValues& values) {
  return term.weight * values[term.node];
}

inline constexpr int kBatchSize = 8;
// A row for each point.
using Batch = Eigen::Matrix<double, kBatchSize, Eigen::Dynamic>;
using BatchColumn = Eigen::Array<double, kBatchSize, 1>;

// The values at several points at once, which take little longer than those at one.
class BatchValues {
 public:
  // `graph` must outlive this.
  explicit BatchValues(const Graph& graph) : graph_(graph), nodes_(kBatchSize, graph.size()) {}

  void evaluate(const Batch& inputs);
  BatchColumn of(Term term) const { return term.weight * nodes_.col(term.node); }

 private:
  const Graph& graph_;
  Batch nodes_;
};

}  // namespace gne
