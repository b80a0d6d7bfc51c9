// Finds a local minimum of a PiecewiseProblem: descents, and between them probes by value alone,
// which leave flat stretches and saddles and are the check behind "solved".
#pragma once

#include "analysis/outer/piecewise_descent.h"
#include "methods/deadline.h"
#include "solve/equilibrium_solver.h"

namespace gne {

struct SearchOptions {
  int max_iterations = 5000;
  Deadline deadline;
  double effort = 1;
  // Hears of each step, and whether its sample is the best so far. May be empty, and may throw.
  std::function<void(const Sample&, bool)> report;
};

struct SearchResult {
  Status status = Status::kUndefined;
  Iterate best;  // its `equilibria` are empty if the problem was defined nowhere
  // Over the start: 0 if within the noise, and infinite if only the result is feasible.
  double gain = 0;
  Vector unit;
  Flags flat;                 // per coordinate: the value stays the same to one side
  std::vector<double> steps;  // their relative lengths
};

// `allowance` is the number of evaluations that a round of probes may take. What it leaves over
// goes to descents from other starts. The problem may throw LimitReached.
SearchResult search_minimum(PiecewiseProblem& problem, const Vector& start,
                            const SearchOptions& options, double allowance, const Poll& poll);

// Whether every coordinate can be probed at all distances.
bool affords_all_probes(double allowance, Index coordinates);

}  // namespace gne
