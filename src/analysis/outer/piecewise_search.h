// Finds a local minimum of a PiecewiseProblem: descents, and between them probes by value alone,
// which leave flat stretches and saddles and are the check behind "solved".
#pragma once

#include "analysis/outer/piecewise_descent.h"
#include "solve/equilibrium_solver.h"

namespace gne {

struct SearchResult {
  Status status = Status::kUndefined;
  Iterate best;  // its `equilibria` are empty if the problem was defined nowhere
  Vector unit;
  Flags flat;                 // per coordinate: the value stays the same to one side
  std::vector<double> steps;  // their relative lengths
};

// `restarts` is the number of descents from other starts. The problem may throw LimitReached.
SearchResult search_minimum(PiecewiseProblem& problem, const Vector& start, int max_iterations,
                            int restarts, const Poll& poll);

}  // namespace gne
