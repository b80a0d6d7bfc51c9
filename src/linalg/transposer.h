// Transposes square sparse matrices. It keeps the last pattern, and with it the order of
// elimination that a solver has found.
#pragma once

#include "linalg/sparse_rows.h"

namespace gne {

class Transposer {
 public:
  // The aggregates come out in reverse order, so that each one's row again ends with its diagonal.
  SparseRows operator()(const SparseRows& matrix);

 private:
  std::shared_ptr<const SparsePattern> source_;
  std::shared_ptr<const SparsePattern> pattern_;
  std::vector<int> origins_;  // of each entry, among those of the source
};

}  // namespace gne
