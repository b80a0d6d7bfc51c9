#include "certify/verify.h"

#include <numeric>

#include "certify/regret_judge.h"
#include "certify/standing_convexity.h"
#include "methods/deadline.h"
#include "methods/first_order.h"

namespace gne {

namespace {

// How far rounding may have moved each row and condition at the model's last point.
Vector row_errors(Model& model) {
  constexpr double kNoiseMargin = 8;
  constexpr double kErrorOfLimit = 1e-20;  // of a value taken just inside a bound
  const Vector errors = kNoiseMargin * model.layout().row_values(model.noise()).cwiseAbs();
  return errors.array().isFinite().select(errors, 0).array() +
         (model.is_limit() ? kErrorOfLimit : 0);
}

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

// Enters a player's regret. One without a reply leaves the player where it is.
void enter(const Layout& layout, int player, const Regret& found, Verification& result) {
  const Range own = layout.variables_of(player);
  result.gain[player] = found.at_least;
  result.bound[player] = found.at_most;
  if (found.reply.size() > 0)
    result.reply.segment(own.first, own.size) = found.reply.head(own.size);
  result.improves[player] = found.improves() ? 1 : 0;
  result.doubts[player] = found.doubt;
  result.ok = result.ok && !found.improves();
}

// Enters the players who are proved by convexity alone, as in a solve, and returns the others. It
// sets `sizes` if it has measured them.
std::vector<int> prove_convex_players(Model& model, const Vector& z, const VerifyOptions& options,
                                      const Poll& poll, Vector& sizes, Verification& result) {
  const Layout& layout = model.layout();
  std::vector<int> open(layout.players());
  std::iota(open.begin(), open.end(), 0);
  Point point{z, {}};
  if (!result.feasible || options.effort == 0 || layout.has_integers() || !model.has_graph() ||
      !model.residual(point.z, point.f) || model.is_limit() || model.near_switch()) {
    return open;
  }
  Vector costs;
  model.costs(costs);
  FirstOrderTest test;
  test.measure(model, point, model.jacobian());
  sizes = test.sizes();
  StandingConvexity convexity;
  if (!convexity.update(model, model.jacobian(), poll)) return open;
  const ConvexGains gains(convexity, layout, point, sizes, costs, options.tolerance);
  const auto is_proved = [&](int player) {
    const Regret found = gains.of(player);
    if (found.is_proved()) enter(layout, player, found, result);
    return found.is_proved();
  };
  open.erase(std::remove_if(open.begin(), open.end(), is_proved), open.end());
  return open;
}

// `given` holds the variables, and perhaps multipliers.
Verification verify_exactly(Model& model, const Vector& given, const VerifyOptions& options,
                            const Poll& poll) {
  const Vector x = given.head(model.variables());
  const double tolerance = options.tolerance;
  const Layout& layout = model.layout();
  Point point{model.unknowns_at(layout.nearest_whole(x)), {}};
  model.residual(point.z, point.f);
  Verification result;
  Vector costs;
  model.costs(costs);
  const bool defined =
      options.is_quick || model.confirm(point.f, Vector::Zero(model.size()), costs);
  check_feasibility(model, x, point, tolerance, result);
  check_conditions(model, point, tolerance, result);
  result.ok = result.feasible && defined;
  if (options.is_quick && !result.ok) return result;

  result.gain.resize(layout.players());
  result.bound.resize(layout.players());
  result.reply = x;
  result.improves.resize(layout.players());
  result.doubts.resize(layout.players());
  Vector z = point.z;
  z.segment(x.size(), given.size() - x.size()) = given.tail(given.size() - x.size());
  model.project(z);
  Vector sizes;
  const std::vector<int> open = prove_convex_players(model, z, options, poll, sizes, result);

  RegretOptions how{tolerance};
  if (options.is_quick) how.gain_share = kRoughGain;
  how.forgives_violation = result.feasible;
  std::size_t heard = 0;
  const Deadline deadline(options.time_limit);
  const Poll timed_poll = [&] {
    poll();
    if (heard >= open.size()) deadline.check();
  };
  RegretJudge judge(model, z, false, how, options.effort, timed_poll, std::move(sizes));
  const auto hear = [&](int player, const Regret& found) {
    enter(layout, player, found, result);
    // Once the point has failed, each player is still heard once.
    ++heard;
    return result.ok || (!options.is_quick && heard < open.size());
  };
  judge.judge(
      open, [](int) { return false; }, hear);
  result.proved = result.ok && std::all_of(result.doubts.begin(), result.doubts.end(),
                                           [](Doubt doubt) { return doubt == Doubt::kNone; });
  return result;
}

}  // namespace

bool confirm_costs(Model& model, const Vector& x, Vector& costs) {
  Vector f;
  model.residual(model.unknowns_at(x), f);
  model.costs(costs);
  return model.confirm(f, Vector::Zero(model.size()), costs);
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
  // Another program's 1e-12 stands for 0, which no relative test could accept. Reading it so is
  // safe only if the entry and all that it does are tiny in the user's own units.
  const Vector variables = x.head(model.variables());
  const Vector cleaned = (variables.array().abs() <= tolerance).select(0, variables);
  VerifyOptions again = options;
  again.is_quick = true;
  if (cleaned == variables || !verify_exactly(model, cleaned, again, poll).ok) return result;
  again.is_quick = false;
  if (options.is_quick) result = verify_exactly(model, x, again, poll);
  if (!result.feasible && !(result.violation <= tolerance)) return result;
  for (int player = 0; player < model.layout().players(); ++player) {
    if (result.improves[player] != 0 && !(result.gain[player] <= tolerance)) return result;
  }
  result.ok = result.feasible = true;
  std::fill(result.improves.begin(), result.improves.end(), 0);
  std::fill(result.doubts.begin(), result.doubts.end(), Doubt::kNearlyZero);
  return result;
}

}  // namespace gne
