#include "certify/regret.h"

#include "certify/elimination.h"
#include "certify/reply_search.h"
#include "certify/unboundedness.h"
#include "core/zero.h"
#include "minimise/global_minimum.h"
#include "minimise/integer/integer_minimum.h"
#include "problem/recording.h"
#include "problem/rounding.h"

namespace gne {

namespace {

// With no effort, a choice is compared with those within this share of its size.
constexpr double kNearby = 0.1;
constexpr double kNearbyWork = 1e7;
// A search that follows a failed proof gets this much for each unit that the proof had.
constexpr double kSearchShare = 0.25;
constexpr double kShareWithoutStates = 0.8;

Minimisation minimisation_of(const Recording& recording, const Vector& targets) {
  const Layout& layout = *recording.layout;
  Minimisation problem{recording.graph, recording.costs[0], recording.rows, {}, {}};
  for (int row = 0; row < layout.rows(); ++row) {
    problem.limits.push_back(
        hull(exactly(targets[row]), layout.is_equality(row) ? Interval{} : -kNonNegative));
  }
  for (int j = 0; j < layout.variables(); ++j) {
    problem.box.push_back({layout.lower[j], layout.upper[j]});
  }
  return problem;
}

// A player at `choice`, with its `cost` there and the values that its rows may reach.
struct ReplyQuest {
  PlayerProblem& problem;
  const Vector& choice;
  const Vector& targets;
  const Stationarity& known;
  const RegretOptions& options;
  double cost;
  double negligible;

  bool can_prove() const { return options.seeks_proof && problem.recording() != nullptr; }
  // The work for a search, which is all there is if no proof can be tried.
  Budget search_budget(Budget& budget) const { return budget.part(can_prove() ? kSearchShare : 1); }
  // Whether a search could add nothing: the bound is closed, or the gain is clear.
  bool is_settled_by(const GlobalMinimum& found) const {
    return found.is_closed || found.cost < cost - 1e3 * negligible;
  }
};

struct BoundAndReply {
  GlobalMinimum global;
  ConstrainedMinimum best = {global.at, global.cost, global.cost < kInfinity, global.runs_off};
  bool lacked_work = false;  // for the proof
};

// Nothing if no state can be written in.
std::optional<GlobalMinimum> minimise_without_states(const ReplyQuest& quest,
                                                     const Minimisation& problem, Accuracy accuracy,
                                                     Budget& budget) {
  const int states = quest.problem.states;
  const Range conditions{quest.problem.layout().shared().first - states, states};
  const std::optional<Reduction> reduced =
      eliminate_states(problem, conditions, quest.targets, budget);
  if (!reduced) return std::nullopt;
  std::optional<Vector> multipliers;
  if (quest.known.multipliers) {
    multipliers = Vector::Zero(reduced->problem.row_count());
    multipliers->head(static_cast<Index>(reduced->kept_rows.size())) =
        entries_at(*quest.known.multipliers, reduced->kept_rows);
  }
  GlobalMinimum found =
      find_global_minimum(reduced->problem, entries_at(quest.choice, reduced->kept_variables),
                          multipliers, accuracy, budget);
  found.at = problem.nearest_in_box(reduced->restore(found.at));
  return found;
}

// With the states written in, and else beside their conditions, where a Lagrangian may be convex.
GlobalMinimum minimise_everywhere(const ReplyQuest& quest, Minimisation problem, Accuracy accuracy,
                                  Budget& budget) {
  std::optional<GlobalMinimum> reduced;
  if (quest.problem.states > 0) {
    Budget share = budget.part(kShareWithoutStates);
    reduced = minimise_without_states(quest, problem, accuracy, share);
    if (reduced && quest.is_settled_by(*reduced)) return *reduced;
  }
  GlobalMinimum found = find_global_minimum(std::move(problem), quest.choice,
                                            quest.known.multipliers, accuracy, budget);
  if (!reduced) return found;
  const double lower_bound = std::max(found.lower_bound, reduced->lower_bound);
  if (!found.is_closed && reduced->cost < found.cost) found = *reduced;
  found.lower_bound = lower_bound;
  return found;
}

GlobalMinimum minimise_recorded(const ReplyQuest& quest, Budget& budget) {
  Minimisation problem = minimisation_of(*quest.problem.recording(), quest.targets);
  const Vector& choice = quest.choice;
  const Accuracy accuracy{quest.negligible / 2, quest.options.gain_share};
  if (budget.left() > 0) return minimise_everywhere(quest, std::move(problem), accuracy, budget);
  const double unit = choice.isZero(0) ? 1 : choice.cwiseAbs().maxCoeff();
  for (int j = 0; j < problem.variables(); ++j) {
    const double reach = kNearby * (choice[j] != 0 ? std::abs(choice[j]) : 1e-3 * unit);
    problem.box[j] = intersection(problem.box[j], {choice[j] - reach, choice[j] + reach});
  }
  Budget nearby(kNearbyWork, budget.poll());
  GlobalMinimum found =
      find_global_minimum(std::move(problem), choice, quest.known.multipliers, accuracy, nearby);
  found.is_closed = found.is_closed && found.cost < kInfinity;
  found.lower_bound = -kInfinity;
  return found;
}

BoundAndReply find_reply(const ReplyQuest& quest, Budget& budget) {
  Budget search_budget = quest.search_budget(budget);
  BoundAndReply result{quest.can_prove() ? minimise_recorded(quest, budget)
                                         : GlobalMinimum{quest.choice}};
  result.lacked_work = budget.has_run_out();
  if (quest.is_settled_by(result.global)) return result;
  ConstrainedMinimum found =
      search_reply(quest.problem, quest.choice, quest.targets, quest.known, search_budget);
  // A search that never reached a feasible minimum has shown nothing, not even of the choice.
  const bool has_stalled = !found.feasible && !(result.best.cost < quest.cost);
  if (has_stalled || (found.feasible && found.cost < result.best.cost))
    result.best = std::move(found);
  return result;
}

BoundAndReply find_whole_reply(const ReplyQuest& quest, Budget& budget) {
  const Recording* recording = quest.problem.recording();
  Budget search_budget = quest.search_budget(budget);
  GlobalMinimum global{quest.choice};
  if (quest.can_prove() && budget.left() > 0) {
    global =
        find_integer_minimum(minimisation_of(*recording, quest.targets), quest.problem.layout(),
                             quest.options.row_errors, quest.choice, quest.negligible / 4, budget);
  }
  const bool lacked_work = budget.has_run_out();
  if (!quest.is_settled_by(global)) {
    global =
        search_integer_reply(quest.problem, quest.choice, quest.targets, global, search_budget);
  }
  BoundAndReply result{global};
  result.lacked_work = lacked_work;
  return result;
}

// The value that each row may reach at a reply, given the `rows` at the choice.
Vector targets_of(const Layout& layout, const Vector& rows, const RegretOptions& options) {
  Vector targets = Vector::Zero(rows.size());
  if (!options.forgives_violation) return targets;
  const bool knows_errors = options.row_errors.size() > 0 && !layout.has_integers();
  for (int row = 0; row < rows.size(); ++row) {
    const bool is_slack_lost = knows_errors && -rows[row] <= options.row_errors[row];
    if (layout.violation(row, rows[row]) != 0 || is_slack_lost) targets[row] = rows[row];
  }
  return targets;
}

bool meets_targets(const Layout& layout, const Vector& rows, const Vector& targets) {
  for (int row = 0; row < rows.size(); ++row) {
    if (layout.violation(row, rows[row] - targets[row]) != 0) return false;
  }
  return true;
}

// What the player gains by going toward `reply` only as far as the tolerance. It is a correction
// if the slope explains it: a convex cost then loses in proportion on the way back, as a cost with
// a jump or a root does not.
double gain_by_correction(const ReplyQuest& quest, const Vector& reply) {
  constexpr double kWayBack = 16;
  const Layout& layout = quest.problem.layout();
  Vector step = reply - quest.choice;
  for (int j = 0; j < step.size(); ++j) {
    const double reach =
        layout.is_integer(j) ? 0 : quest.options.tolerance * std::abs(quest.choice[j]);
    step[j] = std::clamp(step[j], -reach, reach);
  }
  if (step.isZero(0)) return 0;
  Vector rows(layout.rows());
  const double gain = quest.cost - quest.problem.evaluate(quest.choice + step, 0, rows);
  const bool is_feasible =
      step == reply - quest.choice || meets_targets(layout, rows, quest.targets);
  if (!(gain > 0) || !is_feasible) return 0;
  const Vector back =
      (quest.choice - kWayBack * step).cwiseMax(layout.lower).cwiseMin(layout.upper);
  const double loss = quest.problem.evaluate(back, 0, rows) - quest.cost;
  return std::isfinite(loss) && loss >= kWayBack / 2 * gain ? gain : 0;
}

// Whether each variable's move to `reply` is one that a binding row forbids, and hides only in that
// row's rounding. A player at 0 then seems to gain from a capacity that the rivals have used up.
bool moves_within_rounding(const ReplyQuest& quest, const Vector& reply) {
  // The minimiser lets a row be off by about this many of its errors.
  constexpr double kErrorsAllowed = 256;
  constexpr double kMagnification = 1e6;
  const Layout& layout = quest.problem.layout();
  const Vector& errors = quest.options.row_errors;
  if (errors.size() == 0 || layout.has_integers()) return false;
  Vector rows(layout.rows());
  Vector moved = quest.choice;
  bool has_hidden = false;
  for (Index j = 0; j < moved.size(); ++j) {
    const double step = reply[j] - quest.choice[j];
    if (std::abs(step) <= kErrorsAllowed * kErrorOfIterate * std::abs(quest.choice[j])) continue;
    moved[j] += kMagnification * step;
    if (moved[j] < layout.lower[j] || moved[j] > layout.upper[j]) return false;
    quest.problem.evaluate(moved, 0, rows);
    moved[j] = quest.choice[j];
    bool is_hidden = false;
    for (int row = 0; row < rows.size(); ++row) {
      const double excess = layout.violation(row, rows[row] - quest.targets[row]);
      is_hidden =
          is_hidden || (excess > 0 && excess <= kMagnification * kErrorsAllowed * errors[row]);
    }
    if (!is_hidden) return false;
    has_hidden = true;
  }
  return has_hidden;
}

// Completes the stake with what only the reply can show.
void weigh_reply(const ReplyQuest& quest, Stake stake, Regret& result) {
  if (result.is_proved() || !(result.at_least > 0) || !std::isfinite(result.at_least)) return;
  stake.correction = moves_within_rounding(quest, result.reply)
                         ? result.at_least
                         : gain_by_correction(quest, result.reply);
  if (quest.options.is_verdict) {
    stake.rounding =
        std::fmax(stake.rounding, quest.problem.gain_error(quest.choice, result.reply));
  }
  result.negligible = negligible_gain(stake, quest.options.tolerance);
}

// Whether no choice beats `end`, a point that is as far out as the cost could be followed.
bool is_best_at_end(const ReplyQuest& quest, const Vector& end, Budget& budget) {
  Vector rows(quest.targets.size());
  const double cost = quest.problem.evaluate(end, 0, rows);
  const double slack = quest.negligible + quest.problem.cost_error(cost);
  const GlobalMinimum found = find_global_minimum(
      minimisation_of(*quest.problem.recording(), quest.targets), end, {}, {slack / 2, 0}, budget);
  return found.lower_bound >= cost - slack ||
         (found.runs_off && follow_outward(quest.problem, quest.choice, found.at, quest.targets));
}

// Sets `result.is_saturated`. It returns the point where the cost is level, if no bound lies
// beyond that.
std::optional<FarChoice> examine_saturation(const ReplyQuest& quest, double rounding,
                                            Regret& result) {
  constexpr double kClearInfluence = 1e4;  // in roundings
  const Layout& layout = quest.problem.layout();
  const double least = quest.known.least_influence;
  const bool may_be_level = least <= kClearInfluence * rounding || !is_usable_size(least);
  const Vector* point = &quest.choice;
  Index level = -1;
  if (quest.known.multipliers && least < kInfinity && may_be_level) {
    level = find_saturated(quest.problem, *point, !result.is_proved() && !result.improves());
  }
  if (level < 0 && result.improves()) {
    point = &result.reply;
    level = find_saturated(quest.problem, *point, false);
  }
  result.is_saturated = level >= 0;
  if (level < 0 || std::isfinite((*point)[level] > 0 ? layout.upper[level] : layout.lower[level])) {
    return std::nullopt;
  }
  return FarChoice{*point, false};
}

// Asks whether the player has no best reply, because its cost keeps falling.
void examine_far_choices(const ReplyQuest& quest, const BoundAndReply& found, double rounding,
                         Budget& budget, Regret& result) {
  PlayerProblem& problem = quest.problem;
  const bool is_whole = problem.layout().has_integers();
  std::optional<FarChoice> far;
  if (result.improves() && result.reply != quest.choice) {
    if (!is_whole) far = follow_outward(problem, quest.choice, result.reply, quest.targets);
    result.is_unbounded = (far && far->has_fallen) || (found.best.unbounded && (far || is_whole));
  }
  if (!quest.options.is_verdict) return;
  if (quest.options.is_analytic && !is_whole && !result.is_unbounded) {
    far = examine_saturation(quest, rounding, result);
  }
  if (problem.recording() == nullptr || !(result.is_unbounded || result.is_saturated)) return;
  result.is_certified =
      (result.is_unbounded && falls_without_end(minimisation_of(*problem.recording(), quest.targets),
                                                quest.choice, result.reply)) ||
      (far && (found.global.runs_off || is_best_at_end(quest, far->at, budget)));
}

Doubt reason_for_no_proof(const ReplyQuest& quest, bool had_effort, bool lacked_work) {
  if (!had_effort) return Doubt::kNoEffort;
  if (!quest.options.seeks_proof) return Doubt::kInterpolated;
  if (quest.problem.recording() == nullptr) return Doubt::kNoGraph;
  return lacked_work ? Doubt::kOutOfWork : Doubt::kNoMethod;
}

}  // namespace

Regret regret(PlayerProblem& problem, const Vector& choice, const Stationarity& known,
              const RegretOptions& options, Budget& budget) {
  const Layout& layout = problem.layout();
  Vector rows(layout.rows());
  const double cost = problem.evaluate(choice, 0, rows);
  const Vector targets = targets_of(layout, rows, options);
  const bool is_defined = std::isfinite(cost) && !rows.hasNaN();
  const bool is_feasible = is_defined && meets_targets(layout, rows, targets);
  Stake stake;
  if (std::isfinite(cost)) {
    stake = {cost, layout.has_continuous() ? known.influence : 0, problem.cost_error(cost)};
  }
  // What the rounding of the rows is worth at their prices.
  if (known.multipliers && known.multipliers->size() == options.row_errors.size()) {
    stake.rounding += std::fmax(0, known.multipliers->cwiseAbs().dot(options.row_errors));
  }
  Regret result{choice};
  result.negligible = negligible_gain(stake, options.tolerance);

  const bool has_effort = budget.left() > 0;
  const ReplyQuest quest{problem, choice, targets, known, options, cost, result.negligible};
  const BoundAndReply found =
      layout.has_integers() ? find_whole_reply(quest, budget) : find_reply(quest, budget);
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
  weigh_reply(quest, stake, result);
  examine_far_choices(quest, found, stake.rounding, budget, result);
  if (result.is_unbounded) {
    result.at_most = kInfinity;
    if (result.is_certified) result.at_least = kInfinity;
  }
  if (!result.is_proved() && !result.improves()) {
    result.doubt = reason_for_no_proof(quest, has_effort, found.lacked_work);
  }
  return result;
}

}  // namespace gne
