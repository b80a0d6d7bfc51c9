// Bounds a program as if no variable were an integer.
#pragma once

#include "core/budget.h"
#include "minimise/incumbent.h"
#include "minimise/integer/program.h"

namespace gne {

struct Relaxation {
  double lower = -kInfinity;
  Vector point;              // where it is least, with no regard for whole numbers; or empty
  Vector reduced_costs;      // as in DualBound; or empty
  double value = kInfinity;  // the cost at the point, if that is known to be feasible
};

// By a linear program with cuts, for a quadratic cost and linear rows. Work ends once the bound
// reaches `cutoff`.
Relaxation relax_linearly(const IntegerProgram& program, double cutoff, Budget& budget);

// By find_global_minimum(), for any program.
Relaxation relax_globally(const IntegerProgram& program, const Vector& start, Accuracy accuracy,
                          Budget& budget);

}  // namespace gne
