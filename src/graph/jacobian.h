// The sparse Jacobian of some outputs of a graph, as more nodes of it.
#pragma once

#include "graph/dependence.h"
#include "graph/reverse_sweep.h"
#include "linalg/sparse_rows.h"

namespace gne {

// The partials of `output` in the inputs and in the aggregates below it. With `enter`, `output`
// is itself an aggregate, to be looked into.
const Partials& local_gradient(ReverseSweep& sweep, const std::vector<Role>& roles, Term output,
                               bool enter);

struct SymbolicJacobian {
  SparsePattern pattern;
  Terms entries;
};

// The derivatives of `outputs` in `count` inputs from position `first`, with a further row and
// column for each aggregate, as SparsePattern describes. With `square`, the diagonal is stored
// even where it is zero.
SymbolicJacobian differentiate(Graph& graph, const Terms& outputs, int first, int count,
                               bool square, const Poll& poll);

}  // namespace gne
