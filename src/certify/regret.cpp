#include "certify/regret.h"

#include <numeric>

#include "certify/best_reply.h"
#include "certify/correction.h"
#include "certify/unboundedness.h"
#include "problem/narrowed_problem.h"

namespace gne {

namespace {

// The value that each row may reach at a reply, given the `rows` at the choice.
Vector targets_of(const Layout& layout, const Vector& rows, const RegretOptions& options) {
  Vector targets = Vector::Zero(rows.size());
  if (!options.forgives_violation) return targets;
  const bool knows_errors = options.row_errors.size() > 0 && !layout.has_integers();
  for (int row = 0; row < rows.size(); ++row) {
    const bool is_slack_lost = knows_errors && -rows[row] <= options.row_errors[row];
    if (layout.violation(row, rows[row]) > 0 || is_slack_lost) targets[row] = rows[row];
  }
  return targets;
}

// Whether the `error` of a gain is that of a reply at which the cost is mere noise, as it is very
// far out or beside a pole. It is then beyond the tolerance of the whole cost, and far beyond the
// error at the choice. A cost of 0 gives no such measure.
bool is_noise_of_reply(const ReplyQuest& quest, double error) {
  constexpr double kLikeError = 64;
  const double cost = std::abs(quest.cost);
  if (!(error > quest.options.tolerance * cost)) return false;
  const double at_choice = kLikeError * quest.problem.gain_error(quest.choice, quest.choice);
  return cost > at_choice && error > at_choice;
}

// Completes the stake with what only the reply can show. False if the reply has to be dropped: its
// own noise explains its gain, but must not excuse that of any other.
bool weigh_reply(const ReplyQuest& quest, Stake stake, Regret& result) {
  if (result.is_proved() || !(result.at_least > 0) || !std::isfinite(result.at_least)) return true;
  stake.correction = correction_in(quest, result.reply, result.at_least);
  const double error =
      quest.options.is_verdict ? quest.problem.gain_error(quest.choice, result.reply) : 0;
  stake.rounding = std::fmax(stake.rounding, error);
  result.negligible = negligible_gain(stake, quest.options.tolerance);
  // A rival's 0 can hide an undefined factor from the player's problem, though not from the whole
  // game. Such a reply refutes nothing, and leaves the question open.
  if (std::isnan(error) && result.improves()) result.at_least = kNaN;
  return result.improves() || !is_noise_of_reply(quest, error);
}

Doubt reason_for_no_proof(const ReplyQuest& quest, bool had_effort, bool lacked_work) {
  if (!had_effort) return Doubt::kNoEffort;
  if (!quest.options.seeks_proof) return Doubt::kInterpolated;
  if (quest.problem.recording() == nullptr) return Doubt::kNoGraph;
  return lacked_work ? Doubt::kOutOfWork : Doubt::kNoMethod;
}

Regret regret_against(const ReplyQuest& quest, const Vector& rows_at_choice, const Stake& stake,
                      Budget& budget) {
  Vector rows = rows_at_choice;
  PlayerProblem& problem = quest.problem;
  const Vector& choice = quest.choice;
  const double cost = quest.cost;
  Regret result{choice};
  result.negligible = quest.negligible;
  const bool has_effort = budget.left() > 0;
  const bool is_defined = std::isfinite(cost) && !rows.hasNaN();
  const bool is_feasible = is_defined && quest.meets_targets(rows);
  const BoundAndReply found = find_best_reply(quest, budget);
  const double lower_bound = found.global.lower_bound;
  if (!std::isnan(cost - lower_bound)) result.at_most = cost - lower_bound;
  if (!found.best.feasible && !(is_feasible && found.global.is_closed)) {
    result.reply = found.best.at;
    // Functions that cannot be evaluated, as for missing data, rule out no choice.
    result.is_certified = is_defined && lower_bound == kInfinity;
    return result;
  }
  result.at_least = 0;
  if (!is_feasible || found.best.cost < cost) {
    result.reply = found.best.at;
    // The search's own figure may hold a charge for traces of infeasibility.
    result.at_least = cost - std::fmax(problem.evaluate(result.reply, 0, rows), found.best.cost);
  }
  if (is_feasible && result.at_least < 0) {
    result.at_least = 0;
    result.reply = choice;
  }
  // A bound that denies a feasible choice is false, and proves nothing.
  if (is_feasible && lower_bound == kInfinity) result.at_most = kInfinity;
  result.at_most = std::fmax(result.at_most, result.at_least);
  if (!weigh_reply(quest, stake, result)) {
    Budget nearby(0, budget.poll());
    const double bound = result.at_most;
    result = has_effort ? regret_against(quest, rows_at_choice, stake, nearby)
                        : Regret{choice, 0, bound, quest.negligible};
    result.at_most = std::fmax(bound, result.at_least);
    result.doubt = Doubt::kNone;
  }
  examine_far_choices(quest, {found.best.unbounded, found.global.runs_off}, stake.rounding, budget,
                      result);
  if (result.is_unbounded) {
    result.at_most = kInfinity;
    if (result.is_certified) result.at_least = kInfinity;
  }
  if (!result.is_proved() && !result.improves()) {
    result.doubt = reason_for_no_proof(quest, has_effort, found.lacked_work);
  }
  return result;
}

// A slack that the tolerance allows to the large variables is no room for the small ones.
Vector targets_of_minor_moves(const ReplyQuest& quest, const Vector& rows) {
  const auto is_filled =
      rows.array().abs() <= quest.options.tolerance * quest.known.row_sizes.array();
  return is_filled.select(rows, quest.targets);
}

// The player's layout with only its least variables free, as many as have at most `influence`
// together; or null if there are none. States follow their conditions, and are never held.
SharedLayout with_minor_variables(const ReplyQuest& quest, double influence) {
  const Layout& whole = quest.problem.layout();
  // An influence that could not be measured counts as the largest.
  const auto of = [&quest](int j) { return std::fmin(quest.known.influences[j], kInfinity); };
  std::vector<int> order(whole.variables() - quest.problem.states);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return of(a) < of(b); });
  auto layout = std::make_shared<Layout>(whole);
  bool can_move = false;
  double total = 0;
  for (const int j : order) {
    if (whole.lower[j] == whole.upper[j]) continue;
    total += of(j);
    const bool is_minor = whole.is_integer(j) || (influence > 0 && total <= influence);
    if (!is_minor) layout->lower[j] = layout->upper[j] = quest.choice[j];
    can_move = can_move || is_minor;
  }
  return can_move ? layout : nullptr;
}

// Judges again each set of minor variables for which the bound so far is too loose.
void judge_minor_moves(const ReplyQuest& quest, const Vector& rows, const Stake& whole,
                       Budget& budget, Regret& result) {
  double bound = result.at_most;
  for (const double share : kMinorShares) {
    const Stake stake{whole.cost, share * whole.size(), whole.rounding};
    const double negligible = negligible_gain(stake, quest.options.tolerance);
    if (bound <= negligible) continue;
    const SharedLayout layout = with_minor_variables(quest, stake.influence);
    if (!layout) return;
    const std::unique_ptr<PlayerProblem> problem = narrowed_problem(quest.problem, layout);
    const Vector targets = targets_of_minor_moves(quest, rows);
    const ReplyQuest part{*problem,      quest.choice, targets,   quest.known,
                          quest.options, quest.cost,   negligible};
    const Regret found = budget.left() > 0 ? regret_against(part, rows, stake, budget) : Regret{};
    if (found.at_least > found.negligible) {
      result = {found.reply, found.at_least, std::max(result.at_most, found.at_least),
                found.negligible};
      return;
    }
    if (!found.is_proved() && result.doubt == Doubt::kNone) {
      result.doubt = reason_for_no_proof(part, true, budget.has_run_out());
    }
    bound = std::min(bound, found.at_most);
  }
}

}  // namespace

Regret regret(PlayerProblem& problem, const Vector& choice, const Stationarity& known,
              const RegretOptions& options, Budget& budget) {
  const Layout& layout = problem.layout();
  Vector rows(layout.rows());
  const double cost = problem.evaluate(choice, 0, rows);
  const Vector targets = targets_of(layout, rows, options);
  Stake stake;
  if (std::isfinite(cost)) {
    stake = {cost, layout.has_continuous() ? known.influence : 0, problem.cost_error(cost)};
  }
  // What the rounding of the rows is worth at their prices.
  if (known.multipliers && known.multipliers->size() == options.row_errors.size()) {
    stake.rounding += std::fmax(0, known.multipliers->cwiseAbs().dot(options.row_errors));
  }
  const double negligible = negligible_gain(stake, options.tolerance);
  const ReplyQuest quest{problem, choice, targets, known, options, cost, negligible};
  Budget for_minor_moves = budget.part(1);
  Regret result = regret_against(quest, rows, stake, budget);
  // Without a proof, the search has looked at each continuous variable in its own units.
  const bool has_passed = result.is_proved() || (!result.improves() && layout.has_integers());
  if (has_passed && stake.size() > 0 && known.influences.size() > 1) {
    judge_minor_moves(quest, rows, stake, for_minor_moves, result);
  }
  return result;
}

}  // namespace gne
