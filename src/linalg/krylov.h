// Restarted GMRES with a right preconditioner (Saad 1993, the flexible form).
#pragma once

#include <vector>

#include "core/types.h"

namespace gne {

class Gmres {
 public:
  using Operator = std::function<void(const double* in, double* out)>;

  // Solves A x = rhs from x = 0 and returns the residual's norm over that of `rhs`. It stops at
  // `accuracy`, after `max_iterations`, or when a whole cycle gains little.
  double solve(const Operator& multiply, const Operator& precondition, ConstVectorRef rhs,
               VectorRef x, double accuracy, int max_iterations);

 private:
  // Improves x from the residual in basis_[0], and returns the new residual's norm.
  double cycle(const Operator& multiply, const Operator& precondition, VectorRef x, double target,
               int most_steps);

  std::vector<Vector> basis_;
  std::vector<Vector> directions_;
};

}  // namespace gne
