// Restarted GMRES with a right preconditioner (Saad 1993, the flexible form).
#pragma once

#include <vector>

#include "core/types.h"

namespace gne {

class Gmres {
 public:
  using Operator = std::function<void(const double* in, double* out)>;

  struct Limits {
    double accuracy;  // the residual's norm over that of the right-hand side
    int iterations;
    int patience;  // it gives up once so many iterations in a row gain little
  };

  // Solves A x = rhs from x = 0, and returns the accuracy that it reached.
  double solve(const Operator& multiply, const Operator& precondition, ConstVectorRef rhs,
               VectorRef x, Limits limits);

 private:
  // Improves x from the residual in basis_[0], until `is_enough` accepts the norm of a new one.
  void cycle(const Operator& multiply, const Operator& precondition, VectorRef x,
             const std::function<bool(double)>& is_enough);

  std::vector<Vector> basis_;
  std::vector<Vector> directions_;
};

}  // namespace gne
