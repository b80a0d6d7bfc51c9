#include "analysis/sweep.h"

namespace gne {

namespace {

bool has_reached_limit(Status status) {
  return status == Status::kIterationLimit || status == Status::kTimeLimit;
}

}  // namespace

void sweep(const Model& model, PathFollower& path, const ParameterGrid& grid,
           const SweepSteps& steps, SweepResult& result) {
  const Layout& layout = model.layout();
  const Range shared = layout.shared();
  const Index rows = grid.values.rows();
  result.variables.setConstant(layout.variables(), rows, kNaN);
  result.costs.setConstant(layout.players(), rows, kNaN);
  result.shared_multipliers.setConstant(shared.size, rows, kNaN);
  Vector parameters = model.parameters();
  for (Index row = 0; row < rows; ++row) {
    for (Index k = 0; k < grid.values.cols(); ++k)
      parameters[grid.positions[k]] = grid.values(row, k);
    steps.set_parameters(parameters);
    const Solution& solution = path.solve();
    const bool is_solved = solution.status == Status::kSolved;
    steps.review(!is_solved && !has_reached_limit(solution.status));
    result.statuses.push_back(solution.status);
    result.active_sets.push_back(path.active_set());
    if (!is_solved) continue;
    const Vector& z = solution.point.z;
    result.variables.col(row) = z.head(layout.variables());
    result.costs.col(row) = solution.costs;
    result.shared_multipliers.col(row) = z.segment(layout.variables() + shared.first, shared.size);
  }
}

}  // namespace gne
