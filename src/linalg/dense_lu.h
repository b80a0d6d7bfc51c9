// LU with partial pivoting for square dense matrices.
#pragma once

#include <vector>

#include "core/types.h"

namespace gne {

class DenseLu {
 public:
  // False when a pivot is zero or not finite. Storage is reused between calls.
  bool factor(const Matrix& matrix, const Poll& poll = {});
  void solve_in_place(VectorRef rhs) const;
  // Smallest pivot over largest: a cheap hint of singularity for an equilibrated matrix.
  double pivot_ratio() const;

 private:
  bool factor_panel(Index first, Index width);

  Matrix lu_;
  std::vector<Index> swaps_;
};

}  // namespace gne
