#include "solve/jumps.h"

#include "certify/regret_judge.h"
#include "certify/reply_search.h"
#include "methods/first_order.h"
#include "problem/compiled_game.h"

namespace gne {

bool is_on_jump(Functions& problem, Vector choice, Index k) {
  const Layout& layout = problem.layout();
  Vector rows(layout.rows());
  const double at = choice[k];
  const double cost = problem.evaluate(choice, 0, rows);
  const auto change = [&](double step) {
    choice[k] = std::clamp(at + step, layout.lower[k], layout.upper[k]);
    return std::abs(problem.evaluate(choice, 0, rows) - cost);
  };
  const double step = at != 0 ? 1e-12 * at : 1e-200;
  const auto jumps = [&](double side) {
    const double near = change(side * step);
    return near > 1e-9 * std::abs(cost) && near > change(1e3 * side * step) / 2;
  };
  return jumps(1) || jumps(-1);
}

std::vector<int> variables_on_jumps(Model& model, const Vector& z, const Poll& poll) {
  if (model.is_analytic() || !model.near_switch()) return {};
  const Layout& layout = model.layout();
  const std::unique_ptr<Restrictions> restrictions = model.restrict_at(z.head(layout.variables()));
  std::vector<int> found;
  for (int player = 0; player < layout.players(); ++player) {
    poll();
    const std::unique_ptr<PlayerProblem> problem = restrictions->problem_of(player);
    const Range own = layout.variables_of(player);
    if (4.0 * own.size * evaluation_work(*problem) > allowance_of(*problem, layout.players()))
      continue;
    const Vector choice = entries_at(z, layout.moved_by(player));
    for (int k = 0; k < own.size; ++k) {
      if (is_on_jump(*problem, choice, k)) found.push_back(own.first + k);
    }
  }
  Vector f;
  if (model.has_graph()) model.residual(z, f);
  return found;
}

std::vector<int> leave_open_bounds(const Model& model, const SparseRows& jacobian, Point& point) {
  std::vector<int> moved;
  if (!model.is_limit()) return moved;
  // The model took its limit at these values.
  const Vector inside = model.graph_point().inputs;
  for (int j = 0; j < model.variables(); ++j) {
    // Only beside a singularity can so small a move change a slope.
    const double change = jacobian.values[jacobian.pattern->diagonal[j]] * (inside[j] - point.z[j]);
    if (!(std::abs(change) > 1e-9 * std::abs(point.f[j]))) continue;
    point.z[j] = inside[j];
    moved.push_back(j);
  }
  return moved;
}

bool mark_unknown_prices(Model& model, Point& point) {
  constexpr double kLeastSlack = 1e-6;  // relative
  const Layout& layout = model.layout();
  FirstOrderTest test;
  if (layout.multipliers() > 0) test.measure(model, point, model.jacobian());
  for (int row = 0; row < layout.multipliers(); ++row) {
    const Index k = layout.variables() + row;
    if (!layout.is_equality(row) && point.f[k] > kLeastSlack * test.sizes()[k]) continue;
    if (row < layout.rows() && layout.owner_of_row(row) < 0) return false;
    point.z[k] = kNaN;
  }
  return true;
}

}  // namespace gne
