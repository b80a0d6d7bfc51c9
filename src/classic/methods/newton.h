// Newton's and Broyden's methods for a square system.
#pragma once

#include "classic/methods/equations.h"

namespace gne {

struct NewtonOptions {
  bool broyden = false;  // update the first Jacobian instead of taking new ones
  Globalization global = Globalization::kGeometricLine;
  double ftol = 1e-6;  // success when |residual|_inf <= ftol
  double xtol = 1e-8;  // relative step that ends the run
  double btol = 1e-3;  // shortest relative step while back-tracking
  Count max_iterations = 100;
  double sigma = 0.5;            // reduction factor of the geometric line search
  double radius = 0;             // first trust radius; 0 is the length of the first step
  bool start_at_cauchy = false;  // that first step is Cauchy's, not Newton's
  double max_step = kInfinity;
  double min_condition = 1e-12;  // smallest usable reciprocal condition number
  bool allow_singular = false;   // regularise below it instead of stopping
  Vector scale;                  // positive weights of the variables; empty is all 1
  bool auto_scale = false;       // take them from the Jacobian's columns
};

RootResult solve_newton(Equations& equations, const Vector& start, const NewtonOptions& options,
                        const Monitor& monitor);

}  // namespace gne
