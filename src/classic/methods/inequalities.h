// Constraints c(x) <= 0. A value that is not defined is NaN, and outputs come already sized.
#pragma once

#include "core/types.h"

namespace gne {

class Inequalities {
 public:
  virtual ~Inequalities() = default;
  virtual Index constraint_count() const = 0;
  virtual void constraints(ConstVectorRef x, VectorRef out) = 0;
  virtual void constraint_jacobian(ConstVectorRef x, Matrix& out) = 0;  // a row per constraint
};

}  // namespace gne
