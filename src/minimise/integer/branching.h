// Branch and bound on integer variables. What is left after each branch falls into parts, which
// are solved apart and remembered. The minima of those parts add up, so this search recurses where
// branch_and_bound() keeps one queue.
#pragma once

#include "minimise/integer/relaxation.h"

namespace gne {

struct IntegerMinimum {
  double lower = -kInfinity;
  double value = kInfinity;
  Vector point;  // at which the cost is `value`; empty if that is infinite
};

// `guess` is kept unless something is better. The result may miss the minimum by `gap`.
IntegerMinimum minimise_by_branching(const IntegerProgram& program, const Vector& guess, double gap,
                                     Budget& budget);

}  // namespace gne
