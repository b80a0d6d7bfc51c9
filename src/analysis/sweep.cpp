#include "analysis/sweep.h"

namespace gne {

namespace {

bool has_reached_limit(Status status) {
  return status == Status::kIterationLimit || status == Status::kTimeLimit;
}

// Finding the end of a branch takes about a hundred solves.
constexpr Index kMostUnknownsTraced = 500;

// Tells whether each answer lies on the branch of the one before.
class JumpDetector {
 public:
  JumpDetector(const ParametricGame& game, const SolveOptions& options, const ParameterGrid& grid)
      : game_(game), options_(options), grid_(grid) {}

  // `parameters` are those of the row. This may change the game's.
  void add(Index row, const Vector& parameters, const Vector& z, SweepResult& result);

 private:
  bool is_predicted(Index row, const SweepResult& result) const;

  const ParametricGame& game_;
  const SolveOptions& options_;
  const ParameterGrid& grid_;
  Index last_row_ = -1;
  Vector last_parameters_;
  Vector last_z_;
};

// Most rows of a regular grid are where the two before them point, which costs no solve.
bool JumpDetector::is_predicted(Index row, const SweepResult& result) const {
  const Layout& layout = game_.model.layout();
  const auto last = result.variables.col(last_row_);
  if (last == result.variables.col(row)) return true;
  if (last_row_ != row - 1 || !result.continues[last_row_] || layout.has_integers()) return false;
  const auto step = grid_.values.row(row) - grid_.values.row(row - 1);
  const auto before = grid_.values.row(row - 1) - grid_.values.row(row - 2);
  const double ratio = step.dot(before) / before.squaredNorm();
  return keeps_course(result.variables.col(row - 2), last, result.variables.col(row), ratio);
}

void JumpDetector::add(Index row, const Vector& parameters, const Vector& z, SweepResult& result) {
  const bool is_plain = last_row_ < 0 || is_predicted(row, result);
  const Vector known = z.array().isNaN().select(0, z);
  result.continues[row] = last_row_ >= 0;
  if (!is_plain) {
    BranchTracer tracer(game_, options_, last_parameters_, parameters);
    result.continues[row] = tracer.is_continuous(last_z_, known);
    if (!result.continues[row] && last_row_ == row - 1 && known.size() <= kMostUnknownsTraced) {
      if (std::optional<BranchEnd> end = tracer.end_of(last_z_)) result.ends[row] = std::move(*end);
    }
  }
  last_row_ = row;
  last_parameters_ = parameters;
  last_z_ = known;
}

}  // namespace

void sweep(const ParametricGame& game, const SolveOptions& options, PathFollower& path,
           const ParameterGrid& grid, const SweepSteps& steps, SweepResult& result) {
  const Layout& layout = game.model.layout();
  const Range shared = layout.shared();
  const Index rows = grid.values.rows();
  result.variables.setConstant(layout.variables(), rows, kNaN);
  result.costs.setConstant(layout.players(), rows, kNaN);
  result.shared_multipliers.setConstant(shared.size, rows, kNaN);
  Vector parameters = game.model.parameters();
  JumpDetector jumps(game, options, grid);
  for (Index row = 0; row < rows; ++row) {
    for (Index k = 0; k < grid.values.cols(); ++k)
      parameters[grid.positions[k]] = grid.values(row, k);
    steps.set_parameters(parameters);
    const Solution& solution = path.solve();
    const bool is_solved = solution.status == Status::kSolved;
    steps.review(!is_solved && !has_reached_limit(solution.status));
    result.statuses.push_back(solution.status);
    result.active_sets.push_back(path.active_set());
    result.proved.push_back(solution.is_proved());
    result.stabilities.push_back(is_solved ? solution.stability : Stability::kUnknown);
    result.continues.push_back(false);
    if (!is_solved) continue;
    const Vector& z = solution.point.z;
    result.variables.col(row) = z.head(layout.variables());
    result.costs.col(row) = solution.costs;
    result.shared_multipliers.col(row) = z.segment(layout.variables() + shared.first, shared.size);
    jumps.add(row, parameters, z, result);
    steps.review(false);
  }
}

}  // namespace gne
