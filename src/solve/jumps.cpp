#include "solve/jumps.h"

#include "certify/regret_judge.h"
#include "certify/reply_search.h"

namespace gne {

namespace {

// A jump is a change of cost that does not shrink with the step.
bool is_on_jump(Functions& problem, Vector& choice, Index j, double cost) {
  const Layout& layout = problem.layout();
  Vector rows(layout.rows());
  const double at = choice[j];
  const auto change = [&](double step) {
    choice[j] = std::clamp(at + step, layout.lower[j], layout.upper[j]);
    const double moved = problem.evaluate(choice, 0, rows);
    choice[j] = at;
    return std::abs(moved - cost);
  };
  const double step = at != 0 ? 1e-12 * at : 1e-200;
  const auto jumps = [&](double side) {
    const double near = change(side * step);
    return near > 1e-9 * std::abs(cost) && near > change(1e3 * side * step) / 2;
  };
  return jumps(1) || jumps(-1);
}

}  // namespace

HeldOnJumps::HeldOnJumps(Model& model, const Vector& z, const Poll& poll) : model_(model) {
  if (model.is_analytic() || !model.near_switch()) return;
  const Layout& layout = model.layout();
  const std::unique_ptr<Restrictions> restrictions = model.restrict_at(z.head(layout.variables()));
  for (int player = 0; player < layout.players(); ++player) {
    poll();
    const std::unique_ptr<PlayerProblem> problem = restrictions->problem_of(player);
    const Range own = layout.variables_of(player);
    if (4.0 * own.size * evaluation_work(*problem) > allowance_of(*problem, layout.players()))
      continue;
    Vector choice = entries_at(z, layout.moved_by(player));
    Vector rows(problem->layout().rows());
    const double cost = problem->evaluate(choice, 0, rows);
    for (int k = 0; k < own.size; ++k) {
      if (is_on_jump(*problem, choice, k, cost)) held_.push_back(own.first + k);
    }
  }
  Vector f;
  if (model.has_graph()) model.residual(z, f);
  model.hold(held_, z);
}

HeldOnJumps::~HeldOnJumps() {
  if (!held_.empty()) model_.hold({}, model_.lower());
}

}  // namespace gne
