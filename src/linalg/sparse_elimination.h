// The order in which a sparse matrix is eliminated, as a tree of dense fronts.
#pragma once

#include "linalg/sparse_rows.h"

namespace gne {

// Fronts are numbered in postorder. There are none if the factors would not fit in memory.
struct Elimination {
  std::vector<int> front_of;  // for each row and column, the front that eliminates it
  std::vector<int> parent;    // for each front; -1 for a root
  std::vector<int> size;      // for each front, its rows if no pivot is delayed

  int fronts() const { return static_cast<int>(parent.size()); }
};

// Analyses a square pattern once, and keeps the result with it.
const Elimination& elimination_of(const SparsePattern& pattern, const Poll& poll);

}  // namespace gne
