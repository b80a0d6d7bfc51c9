// Solves a game for each row of a grid of parameters.
#pragma once

#include <map>

#include "analysis/branches.h"
#include "analysis/path_follower.h"

namespace gne {

struct ParameterGrid {
  std::vector<Index> positions;  // of each column among the parameters
  Eigen::Ref<const Matrix> values;
};

// The matrices have a column for each row of the grid, with NaN where it is not solved.
struct SweepResult {
  std::vector<Status> statuses;  // of the rows that are finished
  Matrix variables;
  Matrix costs;
  Matrix shared_multipliers;
  std::vector<std::uint64_t> active_sets;
  std::vector<bool> proved;
  std::vector<Stability> stabilities;
  // Whether a solved row lies on the branch of the last solved one, which the first never does.
  std::vector<bool> continues;
  // For a row that does not: where that branch ended since the row just before, if that was found.
  std::map<Index, BranchEnd> ends;
};

// What a sweep asks of its caller for each row. Each may throw, which ends the sweep.
struct SweepSteps {
  std::function<void(const Vector& parameters)> set_parameters;
  // Called after the solve. If the row `is_stuck`, an error in the functions is the likely cause.
  std::function<void(bool is_stuck)> review;
};

// `result` keeps the finished rows if this throws.
void sweep(const ParametricGame& game, const SolveOptions& options, PathFollower& path,
           const ParameterGrid& grid, const SweepSteps& steps, SweepResult& result);

}  // namespace gne
