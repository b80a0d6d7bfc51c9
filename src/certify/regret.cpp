#include "certify/regret.h"

#include "certify/reply_search.h"
#include "certify/unboundedness.h"
#include "core/spread.h"
#include "minimise/global_minimum.h"
#include "minimise/integer/integer_minimum.h"
#include "problem/recording.h"
#include "problem/restrictions.h"

namespace gne {

namespace {

// The relative size of the moves that measure a cost's variation, and of a neighbourhood.
constexpr double kNearby = 0.1;
constexpr double kRoundingsForgiven = 16;
constexpr double kNearbyWork = 1e7;
// A search that follows a failed proof gets this much for each unit that the proof had.
constexpr double kSearchShare = 0.25;

// How much the cost changes over moves of size `unit`. Of two opposite moves the milder counts,
// since the wall of a singularity would excuse any gain.
double cost_variation(Functions& problem, const Vector& choice, double cost, const Vector& unit) {
  const Layout& layout = problem.layout();
  Vector rows(layout.rows());
  Vector moved(choice.size());
  double largest = 0;
  for (Index pattern = 0; pattern < std::min<Index>(3, choice.size()); ++pattern) {
    double milder = kInfinity;
    for (const double side : {kNearby, -kNearby}) {
      for (Index j = 0; j < moved.size(); ++j) {
        // A whole number is exact, so it excuses no gain, however large it is.
        const double length = layout.is_integer(static_cast<int>(j)) ? 0 : side * unit[j];
        moved[j] = std::clamp(choice[j] + length * wobble(3 * j + pattern), layout.lower[j],
                              layout.upper[j]);
      }
      if (moved == choice) continue;
      milder = std::fmin(milder, std::abs(problem.evaluate(moved, 0, rows) - cost));
    }
    if (std::isfinite(milder)) largest = std::max(largest, milder);
  }
  return largest / kNearby;
}

// Between steep walls, as in 1e8 (x - y)^2, the variation says how precise a choice is, but not
// what a distant gain is worth. That must be small beside the cost as well.
double distant_measure(double variation, double cost) {
  return std::min(variation, 10 * std::abs(cost) + 1e-4 * variation);
}

double rounding_of(Functions& problem, double cost) {
  const double least = problem.layout().has_integers() ? kTieMargin * kEpsilon : kEpsilon;
  return kRoundingsForgiven * std::fmax(problem.cost_error(), least * std::abs(cost));
}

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

  // Whether a search could add nothing: the bound is closed, or the gain is clear.
  bool is_settled_by(const GlobalMinimum& found) const {
    return found.is_closed || found.cost < cost - 1e3 * negligible;
  }
};

struct BoundAndReply {
  GlobalMinimum global;
  ConstrainedMinimum best = {global.at, global.cost, global.cost < kInfinity, global.runs_off};
};

GlobalMinimum minimise_recorded(const ReplyQuest& quest, Budget& budget) {
  Minimisation problem = minimisation_of(*quest.problem.recording(), quest.targets);
  const Vector& choice = quest.choice;
  const Accuracy accuracy{quest.negligible / 2, quest.options.gain_share};
  if (budget.left() > 0) {
    return find_global_minimum(std::move(problem), choice, quest.known.multipliers, accuracy,
                               budget);
  }
  for (int j = 0; j < problem.variables(); ++j) {
    const double reach =
        kNearby * (choice[j] != 0 ? std::abs(choice[j]) : 1e-3 * quest.options.fallback_unit);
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
  Budget search_budget = budget.part(kSearchShare);
  BoundAndReply result{quest.problem.recording() != nullptr ? minimise_recorded(quest, budget)
                                                            : GlobalMinimum{quest.choice}};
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
  Budget search_budget = budget.part(recording != nullptr ? kSearchShare : 1);
  GlobalMinimum global{quest.choice};
  if (recording != nullptr && budget.left() > 0) {
    global =
        find_integer_minimum(minimisation_of(*recording, quest.targets), quest.problem.layout(),
                             quest.options.row_errors, quest.choice, quest.negligible / 4, budget);
  }
  if (quest.is_settled_by(global)) return {global};
  return {search_integer_reply(quest.problem, quest.choice, quest.targets, global, search_budget)};
}

// Sets what `result.reply` gains, and the gain that is negligible for a move of that kind.
void measure_gain(Functions& problem, const Vector& choice, double cost, double reply_cost,
                  const RegretOptions& options, Regret& result) {
  Vector rows(problem.layout().rows());
  // The search's own figure may hold a charge for traces of infeasibility.
  result.at_least = cost - std::fmax(problem.evaluate(result.reply, 0, rows), reply_cost);
  if (!std::isfinite(result.at_least)) return;
  const double rounding = rounding_of(problem, cost);
  const auto is_zero = choice.array() == 0;
  Vector unit = is_zero.select(result.reply, choice).cwiseAbs();
  if (std::isnan(problem.cost_error())) {
    unit = is_zero.select(unit.cwiseMax(1e-4 * options.fallback_unit), unit);
  }
  const double variation = cost_variation(problem, choice, cost, unit);
  const double reach = 10 * std::sqrt(options.tolerance);
  const Vector size = is_zero.select(options.fallback_unit, unit);
  const bool is_near = ((result.reply - choice).array().abs() <= reach * size.array()).all();
  const double measure = is_near ? variation : distant_measure(variation, cost);
  result.negligible = std::max(result.negligible, options.tolerance * measure + rounding);
}

}  // namespace

Regret regret(PlayerProblem& problem, const Vector& choice, const Stationarity& known,
              const RegretOptions& options, Budget& budget) {
  const Layout& layout = problem.layout();
  Vector rows(layout.rows());
  const double cost = problem.evaluate(choice, 0, rows);
  Vector targets = Vector::Zero(rows.size());
  bool is_feasible = std::isfinite(cost);
  for (int row = 0; row < rows.size(); ++row) {
    if (layout.violation(row, rows[row]) == 0) continue;
    if (options.forgives_violation) targets[row] = rows[row];
    is_feasible = is_feasible && options.forgives_violation;
  }
  Regret result{choice};
  if (std::isfinite(cost)) {
    result.negligible = rounding_of(problem, cost);
    const double variation = cost_variation(problem, choice, cost, choice.cwiseAbs());
    result.negligible += options.tolerance * distant_measure(variation, cost);
  }

  const bool is_local = budget.left() <= 0;
  const bool has_graph = problem.recording() != nullptr;
  result.doubt = is_local ? Doubt::kNoEffort : (has_graph ? Doubt::kOutOfWork : Doubt::kNoGraph);
  const ReplyQuest quest{problem, choice, targets, known, options, cost, result.negligible};
  const auto [global, best] =
      layout.has_integers() ? find_whole_reply(quest, budget) : find_reply(quest, budget);

  result.at_most = std::isnan(cost - global.lower_bound) ? kInfinity : cost - global.lower_bound;
  if (!best.feasible && !(is_feasible && global.is_closed)) {
    result.reply = best.at;
    result.is_certified = global.lower_bound == kInfinity;
    return result;
  }
  result.at_least = 0;
  if (!is_feasible || best.cost < cost) {
    result.reply = best.at;
    measure_gain(problem, choice, cost, best.cost, options, result);
  }
  if (is_feasible && result.at_least < 0) {
    result.at_least = 0;
    result.reply = choice;
  }
  if (result.improves() && result.reply != choice) {
    result.is_unbounded = best.unbounded || (!layout.has_integers() &&
                                             keeps_falling(problem, choice, result.reply, targets));
  }
  if (result.is_unbounded && has_graph) {
    result.is_certified =
        falls_without_end(minimisation_of(*problem.recording(), targets), choice, result.reply);
  }
  result.at_most = result.is_unbounded ? kInfinity : std::fmax(result.at_most, result.at_least);
  return result;
}

}  // namespace gne
