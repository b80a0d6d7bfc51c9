// The order and fill of an LU factorisation that pivots on the diagonal.
#pragma once

#include "linalg/sparse_rows.h"

namespace gne {

struct Elimination {
  std::vector<int> position;  // where each row and column stands in the order
  // Of L and U together, in the new order. Null when they would not fit in memory.
  std::shared_ptr<const SparsePattern> factors;
  double operations = 0;
};

// Analyses a square pattern once, and keeps the result with it.
const Elimination& elimination_of(const SparsePattern& pattern, const Poll& poll);

}  // namespace gne
