#include "certify/verify.h"

#include <numeric>

#include "certify/regret_judge.h"
#include "methods/deadline.h"
#include "methods/first_order.h"

namespace gne {

namespace {

// Feasibility is relative: to the change in each row when every variable changes by its own size.
void check_feasibility(Model& model, const Vector& x, const Point& point, double tolerance,
                       Verification& result) {
  const Layout& layout = model.layout();
  const Vector outside = (x - point.z.head(x.size())).cwiseAbs();
  result.violation = outside.maxCoeff();
  // A whole number is exact, however large it is.
  Vector sizes = x.cwiseAbs();
  for (int j = 0; j < x.size(); ++j) sizes[j] = layout.is_integer(j) ? 1 : sizes[j];
  result.feasible = (outside.array() <= tolerance * sizes.array()).all();
  Vector errors = Vector::Zero(layout.rows());
  const SparseRows* jacobian = nullptr;
  Vector magnitudes;
  for (int row = 0; row < layout.rows(); ++row) {
    const double value = -point.f[layout.variables() + row];
    const double violation = std::isnan(value) ? kInfinity : layout.violation(row, value);
    if (violation == 0) continue;
    result.violation = std::max(result.violation, violation);
    if (jacobian == nullptr) {
      jacobian = &model.jacobian();
      magnitudes.resize(jacobian->pattern->rows());
      magnitudes.head(model.size()) = point.z.cwiseAbs();
      for (int j = 0; j < x.size(); ++j) magnitudes[j] = layout.is_integer(j) ? 0 : magnitudes[j];
      jacobian->extend_magnitudes(magnitudes);
      if (layout.has_integers()) errors = row_errors(model);
    }
    const double size = jacobian->row_magnitude(layout.variables() + row, magnitudes.data());
    result.feasible =
        result.feasible && violation <= tolerance * size + errors[row] && std::isfinite(violation);
  }
}

// By the same measure. A condition may push its variable against a bound, unless that is a state.
void check_conditions(Model& model, const Point& point, double tolerance, Verification& result) {
  const Layout& layout = model.layout();
  if (layout.unowned == 0) return;
  const SparseRows& jacobian = model.jacobian();
  Vector magnitudes(jacobian.pattern->rows());
  magnitudes.head(model.size()) = point.z.cwiseAbs();
  jacobian.extend_magnitudes(magnitudes);
  const Vector noise = model.noise();
  for (int j = layout.owned(); j < layout.variables(); ++j) {
    const double off = std::isfinite(point.f[j]) ? std::abs(point.f[j]) : kInfinity;
    double room = point.f[j] > 0 ? point.z[j] - layout.lower[j] : layout.upper[j] - point.z[j];
    if (std::isnan(point.f[j])) room = kInfinity;
    result.violation = std::max(result.violation, std::min(off, room));
    const double allowed = tolerance * jacobian.row_magnitude(j, magnitudes.data()) + noise[j];
    const bool holds = (std::isfinite(off) && off <= allowed) || room <= tolerance * magnitudes[j];
    result.feasible = result.feasible && holds;
  }
  result.feasible = result.feasible && layout.state_on_bound(point.z) < 0;
}

Verification verify_exactly(Model& model, const Vector& x, const VerifyOptions& options,
                            const Poll& poll) {
  const double tolerance = options.tolerance;
  const Layout& layout = model.layout();
  Point point{model.unknowns_at(layout.nearest_whole(x)), {}};
  model.residual(point.z, point.f);
  Verification result;
  Vector costs;
  model.costs(costs);
  const bool defined = options.is_quick || model.confirm(point.f, costs, Vector::Zero(costs.size()),
                                                         Vector::Zero(model.size()));
  check_feasibility(model, x, point, tolerance, result);
  check_conditions(model, point, tolerance, result);
  result.ok = result.feasible && defined;
  if (options.is_quick && !result.ok) return result;

  RegretOptions how{tolerance};
  if (options.is_quick) how.gain_share = kRoughGain;
  how.forgives_violation = result.feasible;
  int heard = 0;
  const Deadline deadline(options.time_limit);
  const Poll timed_poll = [&] {
    poll();
    if (heard >= layout.players()) deadline.check();
  };
  RegretJudge judge(model, point.z.head(x.size()), false, how, options.effort, timed_poll);
  std::vector<int> players(layout.players());
  std::iota(players.begin(), players.end(), 0);
  result.gain.resize(layout.players());
  result.bound.resize(layout.players());
  result.reply = x;
  result.improves.resize(layout.players());
  result.doubts.resize(layout.players());
  const auto hear = [&](int player, const Regret& found) {
    const Range own = layout.variables_of(player);
    result.gain[player] = found.at_least;
    result.bound[player] = found.at_most;
    result.reply.segment(own.first, own.size) = found.reply.head(own.size);
    result.improves[player] = found.improves() ? 1 : 0;
    result.doubts[player] = found.doubt;
    result.ok = result.ok && !found.improves();
    // Once the point has failed, each player is still heard once.
    ++heard;
    return result.ok || (!options.is_quick && heard < layout.players());
  };
  judge.judge(
      players, [](int) { return false; }, hear);
  result.proved = result.ok && std::all_of(result.doubts.begin(), result.doubts.end(),
                                           [](Doubt doubt) { return doubt == Doubt::kNone; });
  return result;
}

}  // namespace

bool are_alike(Model& model, const Vector& z, const Vector& moved, double share) {
  Vector before;
  Point after{model.unknowns_at(moved), {}};
  model.residual(model.unknowns_at(z), before);
  if (!model.residual(after.z, after.f)) return false;
  FirstOrderTest test;
  test.measure(model, after, model.jacobian());
  const auto sizes = test.sizes().array();
  return (sizes == 0 || (before - after.f).array().abs() <= share * sizes).all();
}

bool confirm_costs(Model& model, const Vector& x, Vector& costs) {
  Vector f;
  model.residual(model.unknowns_at(x), f);
  model.costs(costs);
  return model.confirm(f, costs, Vector::Zero(costs.size()), Vector::Zero(model.size()));
}

bool is_feasible(Model& model, const Vector& x, double tolerance) {
  Point point{model.unknowns_at(x), {}};
  model.residual(point.z, point.f);
  Verification result;
  check_feasibility(model, x, point, tolerance, result);
  Vector costs;
  model.costs(costs);
  return result.feasible && costs.allFinite();
}

Verification verify(Model& model, const Vector& x, const VerifyOptions& options, const Poll& poll) {
  const double tolerance = options.tolerance;
  Verification result = verify_exactly(model, x, options, poll);
  if (result.ok) return result;
  // Another solver's 1e-12 stands for 0, which a relative test could never accept.
  // Where the whole answer is 0, x itself gives no scale.
  const Eigen::ArrayXd width = model.layout().upper - model.layout().lower;
  const Eigen::ArrayXd scale =
      width.isFinite().select(width.min(1), 1e-6).max(x.cwiseAbs().maxCoeff());
  Vector rounded = (x.array().abs() <= tolerance * scale).select(0, x);
  for (int j = 0; j < x.size(); ++j) rounded[j] = model.layout().is_integer(j) ? x[j] : rounded[j];
  if (rounded == x || !are_alike(model, x, rounded, 10 * tolerance)) return result;
  Verification second =
      verify_exactly(model, rounded, {tolerance, options.effort, true, options.time_limit}, poll);
  if (second.ok) {
    result.ok = result.feasible = true;
    result.proved = second.proved;
    result.improves = std::move(second.improves);
    result.doubts = std::move(second.doubts);
  }
  return result;
}

}  // namespace gne
