#include "certify/verify.h"

#include "core/spread.h"
#include "methods/first_order.h"
#include "problem/model.h"

namespace gne {

namespace {
constexpr double kRivalsMove = 1e-3;
}

ReplyJudge::ReplyJudge(Model& model, Vector x, double tolerance, bool feasible, int starts,
                       const Poll& poll)
    : model_(model), x_(std::move(x)), poll_(poll) {
  const double largest = x_.cwiseAbs().maxCoeff();
  const bool thorough = affords_thorough_search(model.layout());
  options_ = {tolerance, thorough, feasible, largest > 0 ? largest : 1};
  if (thorough) options_.starts = model.has_graph() ? starts : starts / 3;
}

Restrictions& ReplyJudge::held_at(int side) {
  std::unique_ptr<Restrictions>& restrictions = restrictions_[side];
  if (!restrictions) {
    const double shift = side == 0 ? 0 : (side == 1 ? kRivalsMove : -kRivalsMove);
    Vector moved = x_;
    for (Index j = 0; j < moved.size(); ++j) moved[j] *= 1 + shift * wobble(j);
    restrictions = model_.restrict_at(model_.unknowns_at(moved).head(moved.size()));
  }
  return *restrictions;
}

Reply ReplyJudge::search(int player, int side) {
  const std::vector<int> own = model_.layout().moved_by(player);
  return best_reply(*held_at(side).problem_of(player), entries_at(x_, own), options_, poll_);
}

// The gain that an error within the tolerance in the rivals' choices would explain. A player who
// is indifferent, as in a mixed strategy, has no cost variation of its own to judge a gain by.
double ReplyJudge::gain_from_rivals_error(int player, const Reply& reply) {
  const std::vector<int> own = model_.layout().moved_by(player);
  const Vector current = entries_at(x_, own);
  // A small choice may be held by a constraint that the rivals move, if only by their rounding.
  const bool barely_moves =
      (reply.at - current).cwiseAbs().maxCoeff() <= options_.tolerance * options_.fallback_unit;
  std::array<double, 2> changes{};
  for (const int side : {1, 2}) {
    const std::unique_ptr<Functions> problem = held_at(side).problem_of(player);
    Vector rows(problem->layout().rows());
    const double gain = problem->evaluate(current, 0, rows) - problem->evaluate(reply.at, 0, rows);
    changes[side - 1] = std::abs(gain - reply.gain);
  }
  double change = std::fmin(changes[0], changes[1]);
  if (barely_moves)
    change = std::fmax(change, std::fmax(search(player, 1).gain, search(player, 2).gain));
  return std::isfinite(change) ? change * std::min(0.1, options_.tolerance / kRivalsMove) : 0;
}

Reply ReplyJudge::reply_of(int player) {
  poll_();
  Reply reply = search(player, 0);
  if (reply.improves() && std::isfinite(reply.gain) && model_.layout().players() > 1) {
    reply.negligible += gain_from_rivals_error(player, reply);
  }
  if (!reply.unbounded) return reply;
  const std::vector<int> own = model_.layout().moved_by(player);
  return reply.improves() ? Reply{reply.at, kInfinity, 0, true} : Reply{entries_at(x_, own), 0};
}

bool ReplyJudge::is_saturated(int player, const Vector& choice) {
  return model_.is_analytic() && gne::is_saturated(*held_at(0).problem_of(player), choice);
}

namespace {

// Feasibility is relative: to the change in each row when every variable changes by its own size.
void check_feasibility(Model& model, const Vector& x, const Point& point, double tolerance,
                       Verification& result) {
  const Layout& layout = model.layout();
  const Vector outside = (x - point.z.head(x.size())).cwiseAbs();
  result.violation = outside.maxCoeff();
  result.feasible = (outside.array() <= tolerance * x.array().abs()).all();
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
      jacobian->extend_magnitudes(magnitudes);
    }
    const double size = jacobian->row_magnitude(layout.variables() + row, magnitudes.data());
    result.feasible = result.feasible && violation <= tolerance * size && std::isfinite(violation);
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

// Whether no equation with a size of its own tells the two points apart. A variable may be small
// only because of its units.
bool are_alike(Model& model, const Vector& x, const Vector& rounded, double tolerance) {
  Vector before;
  Point after{model.unknowns_at(rounded), {}};
  model.residual(model.unknowns_at(x), before);
  if (!model.residual(after.z, after.f)) return false;
  FirstOrderTest test;
  test.measure(model, after, model.jacobian());
  const auto sizes = test.sizes().array();
  return (sizes == 0 || (before - after.f).array().abs() <= 10 * tolerance * sizes).all();
}

Verification verify_exactly(Model& model, const Vector& x, double tolerance, bool quick,
                            const Poll& poll) {
  const Layout& layout = model.layout();
  Point point{model.unknowns_at(x), {}};
  model.residual(point.z, point.f);
  Verification result;
  Vector costs;
  model.costs(costs);
  const bool defined = quick || model.confirm(point.f, costs, Vector::Zero(costs.size()),
                                              Vector::Zero(model.size()));
  check_feasibility(model, x, point, tolerance, result);
  check_conditions(model, point, tolerance, result);
  result.ok = result.feasible && defined;
  if (quick && !result.ok) return result;

  ReplyJudge judge(model, point.z.head(x.size()), tolerance, result.feasible, kFullStarts, poll);
  result.gain.resize(layout.players());
  result.reply = x;
  result.improves.resize(layout.players());
  for (int player = 0; player < layout.players() && (result.ok || !quick); ++player) {
    const Reply reply = judge.reply_of(player);
    result.gain[player] = reply.gain;
    result.reply.segment(layout.variable_start[player], layout.variables_of(player).size) =
        reply.at.head(layout.variables_of(player).size);
    result.improves[player] = reply.improves() ? 1 : 0;
    result.ok = result.ok && !reply.improves();
  }
  return result;
}

}  // namespace

Verification verify(Model& model, const Vector& x, double tolerance, bool quick, const Poll& poll) {
  Verification result = verify_exactly(model, x, tolerance, quick, poll);
  if (result.ok) return result;
  // Another solver's 1e-12 stands for 0, which a relative test could never accept.
  // Where the whole answer is 0, x itself gives no scale.
  const Eigen::ArrayXd width = model.layout().upper - model.layout().lower;
  const Eigen::ArrayXd scale =
      width.isFinite().select(width.min(1), 1e-6).max(x.cwiseAbs().maxCoeff());
  const Vector rounded = (x.array().abs() <= tolerance * scale).select(0, x);
  if (rounded != x && are_alike(model, x, rounded, tolerance) &&
      verify_exactly(model, rounded, tolerance, true, poll).ok) {
    result.ok = result.feasible = true;
    std::fill(result.improves.begin(), result.improves.end(), 0);
  }
  return result;
}

}  // namespace gne
