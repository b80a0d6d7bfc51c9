// The values of a graph at several points at once, which takes little longer than at one.
#pragma once

#include "graph/graph.h"

namespace gne {

inline constexpr int kBatchSize = 8;
// A row for each point.
using Batch = Eigen::Matrix<double, kBatchSize, Eigen::Dynamic>;
using BatchColumn = Eigen::Array<double, kBatchSize, 1>;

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
