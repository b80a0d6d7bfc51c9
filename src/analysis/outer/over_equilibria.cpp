#include "analysis/outer/over_equilibria.h"

#include <utility>

#include "problem/differences.h"

namespace gne {

namespace {
constexpr int kRetryInterval = 32;
}  // namespace

OverEquilibria::OverEquilibria(Model& model, EquilibriumSolver& solver, Cases cases, Goal& goal,
                               double time_limit, const Poll& poll)
    : model_(model),
      solver_(solver),
      cases_(std::move(cases)),
      goal_(goal),
      time_limit_(time_limit),
      poll_(poll),
      parameters_(model.parameters()),
      patience_(20 / model.precision().cost),
      hasty_(goal.allows_haste()) {
  least_value = goal.least_value();
  // Nearer than this to a kink, differences cannot tell on which side an equilibrium is.
  resolution *= model.precision().residual_loss;
}

void OverEquilibria::select(const Vector& at, Index which) {
  for (Index k = 0; k < at.size(); ++k) parameters_[cases_.free[k]] = at[k];
  for (Index k = 0; k < cases_.values.rows(); ++k) {
    parameters_[cases_.given[k]] = cases_.values(k, which);
  }
  model_.set_parameters(parameters_);
}

double OverEquilibria::seconds_left() const {
  poll_();
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began_;
  if (spent.count() >= time_limit_) throw LimitReached(true);
  return time_limit_ - spent.count();
}

// Beyond the last equilibrium the whole chain of methods fails, and slowly. So it backs up Newton's
// method only while it has been of use.
const Solution& OverEquilibria::solve_from(const Vector& z, const SolveOptions& options) {
  const Solution& near = solver_.solve(z, options, true);
  if (near.status != Status::kStalled) return near;
  if (patience_ <= 0 && ++skipped_ % kRetryInterval != 0) return near;
  const Solution& found = solver_.solve(z, options);
  patience_ += found.status == Status::kSolved ? 3 : (patience_ > 0 ? -1 : 0);
  return found;
}

bool OverEquilibria::evaluate(Sample& sample, const Sample* near) {
  const bool is_first = std::exchange(is_first_point_, false);
  // The first point is the user's own, and gets all the patience of a plain solve.
  SolveOptions options = is_first ? SolveOptions() : accurate_options(model_);
  options.hasty = hasty_ && !is_first;
  sample.equilibria.clear();
  for (Index which = 0; which < cases_.starts.cols(); ++which) {
    options.time_limit = seconds_left();
    select(sample.at, which);
    const Solution& found = near == nullptr ? solver_.solve(cases_.starts.col(which), options)
                                            : solve_from(near->equilibria[which], options);
    if (found.status == Status::kTimeLimit) throw LimitReached(true);
    if (found.status != Status::kSolved) {
      if (is_first) {
        failed_case_ = which;
        failure_ = found.status;
      }
      return false;
    }
    sample.equilibria.push_back(found.point.z);
  }
  goal_.evaluate(sample);
  return std::isfinite(sample.value) && sample.rows.allFinite();
}

bool OverEquilibria::confirm(const Sample& sample) {
  hasty_ = false;
  is_first_point_ = true;
  const Index variables = model_.layout().variables();
  for (std::size_t which = 0; which < sample.equilibria.size(); ++which) {
    const Vector& z = sample.equilibria[which];
    select(sample.at, static_cast<Index>(which));
    const Solution& found = solver_.solve(z, SolveOptions());
    if (found.status != Status::kSolved ||
        !found.point.z.head(variables).isApprox(z.head(variables), 1e-7)) {
      return false;
    }
  }
  return true;
}

// dF/dat. Differences are taken here, where the parameters' units and bounds are known.
Matrix OverEquilibria::pushes(Linearisation& linear, const Vector& at, const Vector& unit) {
  if (model_.has_graph()) return linear.form().parameter_slopes(linear.unknowns(), cases_.free);
  Matrix result(model_.size(), at.size());
  Vector centre;
  model_.residual(linear.unknowns(), centre);
  for (Index k = 0; k < at.size(); ++k) {
    const auto residual_at = [&](double change) {
      Vector moved = parameters_;
      moved[cases_.free[k]] = std::clamp(at[k] + change, lower[k], upper[k]);
      model_.set_parameters(moved);
      Vector f;
      model_.residual(linear.unknowns(), f);
      return f;
    };
    result.col(k) = vector_slope(residual_at, 0, centre,
                                 {1e-4 * unit[k], false, at[k] - lower[k], upper[k] - at[k]});
  }
  model_.set_parameters(parameters_);
  return result;
}

// For a corner, where more constraints bind than the linearised conditions can keep.
Vector OverEquilibria::slope_by_solving(const Vector& z, const Linearisation& linear, Index k,
                                        double unit) {
  const Index variables = model_.layout().variables();
  const double size = 1e-5 * model_.precision().distance_loss * unit;
  for (const double step : {size, -size}) {
    const double end = parameters_[cases_.free[k]] + 3 * step;
    if (end < lower[k] || end > upper[k]) continue;
    const Vector slope = one_sided_slope(model_, solver_, z, cases_.free[k], step,
                                         linear.scaling().unit.head(variables));
    if (slope.size() > 0) return slope;
  }
  return Vector::Constant(variables, lower[k] == upper[k] ? 0 : kNaN);
}

bool OverEquilibria::differentiate(Sample& sample, const Vector& unit, bool with_walls) {
  const Index variables = model_.layout().variables();
  std::vector<Matrix> moves;
  std::vector<double> walls;
  std::vector<double> wall_slopes;
  sample.reach.setConstant(unit.size(), kInfinity);
  Vector move;
  for (Index which = 0; which < cases_.starts.cols(); ++which) {
    seconds_left();
    select(sample.at, which);
    Linearisation linear(model_, sample.equilibria[which], poll_);
    const Matrix push = pushes(linear, sample.at, unit);
    Matrix& slopes = moves.emplace_back(variables, unit.size());
    // Only the game's own unknowns have walls, so that their number stays the same.
    Matrix rises = Matrix::Zero(unit.size(), with_walls ? 2 * model_.size() : 0);
    for (Index k = 0; k < unit.size(); ++k) {
      sample.reach[k] = std::min(sample.reach[k], linear.reach(push.col(k)));
      if (!linear.respond(push.col(k), move)) {
        slopes.col(k) = slope_by_solving(sample.equilibria[which], linear, k, unit[k]);
        if (!slopes.col(k).allFinite()) return false;
        continue;
      }
      slopes.col(k) = move.head(variables);
      if (with_walls) rises.row(k) = linear.wall_slopes(push.col(k), move).head(rises.cols());
    }
    if (!with_walls) continue;
    const Vector heights = linear.walls();
    walls.insert(walls.end(), heights.data(), heights.data() + rises.cols());
    wall_slopes.insert(wall_slopes.end(), rises.data(), rises.data() + rises.size());
  }
  const auto count = static_cast<Index>(walls.size());
  sample.walls = Eigen::Map<const Vector>(walls.data(), count);
  sample.wall_slopes = Eigen::Map<const Matrix>(wall_slopes.data(), unit.size(), count).transpose();
  goal_.differentiate(sample, moves, unit, 1e-14 * model_.precision().residual_loss);
  return sample.gradient.allFinite() && sample.row_slopes.allFinite();
}

bool OverEquilibria::is_isolated(const Sample& sample) {
  for (Index which = 0; which < cases_.starts.cols(); ++which) {
    select(sample.at, which);
    const Flags open = Linearisation(model_, sample.equilibria[which], poll_).undetermined();
    if (std::find(open.begin(), open.end(), 1) != open.end()) return false;
  }
  return true;
}

}  // namespace gne
