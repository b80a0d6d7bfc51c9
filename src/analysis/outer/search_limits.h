// What a search over equilibria may spend, and who hears of its progress.
#pragma once

#include "analysis/outer/piecewise_problem.h"
#include "methods/iteration_log.h"

namespace gne {

// The operations that an effort of 1 allows the search for distant choices, and the proof.
inline constexpr double kWorkPerEffort = 1e8;

struct SearchLimits {
  int max_iterations = 5000;
  Deadline deadline;
  double effort = 1;
  double tolerance = 1e-6;  // the gain that counts as none, relative to what is at stake
  // Hears of each step, and whether its sample is the best so far. May be empty, and may throw.
  std::function<void(const Sample&, bool)> report;
  // Is told often, between steps, what the search is doing. May be empty, and may throw.
  std::function<void(const char*)> pulse;

  // For SolveOptions, so that a long solve keeps up the pulse.
  std::function<void(const SolveProgress&)> solve_report() const {
    if (!pulse) return nullptr;
    return [this](const SolveProgress&) { pulse("solving the game"); };
  }
};

}  // namespace gne
