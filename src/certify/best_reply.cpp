#include "certify/best_reply.h"

#include "certify/elimination.h"
#include "minimise/integer/integer_minimum.h"

namespace gne {

namespace {

// With no effort, a choice is compared with those within this share of its size.
constexpr double kNearby = 0.1;
constexpr double kNearbyWork = 1e7;
// A search that follows a failed proof gets this much for each unit that the proof had.
constexpr double kSearchShare = 0.25;
constexpr double kShareWithoutStates = 0.8;

// Whether a search could add nothing: the bound is closed, or the gain is clear.
bool is_settled(const ReplyQuest& quest, const GlobalMinimum& found) {
  return found.is_closed || found.cost < quest.cost - 1e3 * quest.negligible;
}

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
GlobalMinimum minimise_everywhere(const ReplyQuest& quest, const Minimisation& problem,
                                  Accuracy accuracy, Budget& budget) {
  std::optional<GlobalMinimum> reduced;
  if (quest.problem.states > 0) {
    Budget share = budget.part(kShareWithoutStates);
    reduced = minimise_without_states(quest, problem, accuracy, share);
    if (reduced && is_settled(quest, *reduced)) return *reduced;
  }
  GlobalMinimum found =
      find_global_minimum(problem, quest.choice, quest.known.multipliers, accuracy, budget);
  if (!reduced) return found;
  const double lower_bound = std::max(found.lower_bound, reduced->lower_bound);
  if (!found.is_closed && reduced->cost < found.cost) found = *reduced;
  found.lower_bound = lower_bound;
  return found;
}

GlobalMinimum minimise_recorded(const ReplyQuest& quest, Budget& budget) {
  Minimisation problem = quest.minimisation();
  const Vector& choice = quest.choice;
  const Accuracy accuracy{quest.negligible / 2, quest.options.gain_share};
  if (budget.left() > 0) return minimise_everywhere(quest, problem, accuracy, budget);
  const double unit = choice.isZero(0) ? 1 : choice.cwiseAbs().maxCoeff();
  for (int j = 0; j < problem.variables(); ++j) {
    const double reach = kNearby * (choice[j] != 0 ? std::abs(choice[j]) : 1e-3 * unit);
    problem.box[j] = intersection(problem.box[j], {choice[j] - reach, choice[j] + reach});
  }
  Budget nearby(kNearbyWork, budget.poll());
  GlobalMinimum found =
      find_global_minimum(problem, choice, quest.known.multipliers, accuracy, nearby);
  found.is_closed = found.is_closed && found.cost < kInfinity;
  found.lower_bound = -kInfinity;
  return found;
}

BoundAndReply find_continuous_reply(const ReplyQuest& quest, Budget& budget) {
  Budget search_budget = budget.part(kSearchShare);
  BoundAndReply result{quest.can_prove() ? minimise_recorded(quest, budget)
                                         : GlobalMinimum{quest.choice}};
  result.lacked_work = budget.has_run_out();
  if (is_settled(quest, result.global)) return result;
  ConstrainedMinimum found =
      search_reply(quest.problem, quest.choice, quest.targets, quest.known, search_budget);
  // A search that never reached a feasible minimum has shown nothing, not even of the choice.
  const bool has_stalled = !found.feasible && !(result.best.cost < quest.cost);
  if (has_stalled || (found.feasible && found.cost < result.best.cost))
    result.best = std::move(found);
  return result;
}

BoundAndReply find_whole_reply(const ReplyQuest& quest, Budget& budget) {
  Budget search_budget = budget.part(quest.can_prove() ? kSearchShare : 1);
  GlobalMinimum global{quest.choice};
  if (quest.can_prove() && budget.left() > 0) {
    global =
        find_integer_minimum(quest.minimisation(), quest.problem.layout(), quest.options.row_errors,
                             quest.choice, quest.negligible / 4, budget);
  }
  const bool lacked_work = budget.has_run_out();
  if (!is_settled(quest, global)) {
    global =
        search_integer_reply(quest.problem, quest.choice, quest.targets, global, search_budget);
  }
  BoundAndReply result{global};
  result.lacked_work = lacked_work;
  return result;
}

}  // namespace

BoundAndReply find_best_reply(const ReplyQuest& quest, Budget& budget) {
  return quest.problem.layout().has_integers() ? find_whole_reply(quest, budget)
                                               : find_continuous_reply(quest, budget);
}

}  // namespace gne
