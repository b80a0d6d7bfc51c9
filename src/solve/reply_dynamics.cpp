#include "solve/reply_dynamics.h"

#include "certify/regret_judge.h"
#include "certify/reply_search.h"

namespace gne {

namespace {

// Each turn evaluates the whole game again, so in a large one groups of players move together:
// the turns times the players are at most about this.
constexpr int kMostTurnsTimesPlayers = 1000000;
constexpr int kLeastTurns = 8;
// A reply only has to be good, so it gets a part of the work of a verdict.
constexpr double kWorkShare = 0.05;
constexpr double kGainShare = 0.05;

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

// Moves the player to its reply, and notes its variables on jumps. False if it stays.
bool take_turn(PlayerProblem& problem, const std::vector<int>& moving, bool may_jump, Vector& x,
               const RoundOptions& options, Budget& budget, Round& round) {
  const Vector choice = entries_at(x, moving);
  const Regret found = regret(problem, choice, {}, {options.tolerance, kGainShare}, budget);
  const bool stays = found.reply == choice || (found.at_least >= 0 && !found.improves());
  Vector next = stays ? choice : found.reply;
  // Where there is no best reply, a moderate move may still lead to where there is.
  const double reach = (choice.cwiseAbs().maxCoeff() + 1) / (next - choice).cwiseAbs().maxCoeff();
  const double share = found.is_unbounded ? std::min(1.0, reach) : options.length;
  if (share < 1) next = choice + share * (next - choice);
  set_entries(x, moving, next);
  const double work = 4 * static_cast<double>(next.size()) * evaluation_work(problem);
  if (may_jump && work <= allowance_of(problem, 1)) {
    Vector rows(problem.layout().rows());
    const double cost = problem.evaluate(next, 0, rows);
    for (Index j = 0; j < next.size(); ++j) {
      if (is_on_jump(problem, next, j, cost)) round.on_jumps.push_back(moving[j]);
    }
  }
  return !stays;
}

}  // namespace

Round play_round(Model& model, Vector& x, const RoundOptions& options, const Poll& poll) {
  const int players = model.layout().players();
  const int turns =
      std::min(players, std::max(kLeastTurns, kMostTurnsTimesPlayers / std::max(players, 1)));
  Round round;
  std::unique_ptr<Restrictions> restrictions;
  bool is_stale = true;
  for (int turn = 0; turn < turns; ++turn) {
    if (is_stale && !(restrictions && restrictions->move_to(x)))
      restrictions = model.restrict_at(x);
    is_stale = false;
    for (int player = turn; player < players; player += turns) {
      poll();
      const std::unique_ptr<PlayerProblem> problem = restrictions->problem_of(player);
      const double work = options.effort * std::max(kWorkShare * allowance_of(*problem, players),
                                                    allowance_of(*problem, kMostTurnsTimesPlayers));
      Budget budget(work, poll);
      if (take_turn(*problem, model.layout().moved_by(player), !model.is_analytic(), x, options,
                    budget, round)) {
        is_stale = round.has_moved = true;
      }
      round.work += work - budget.left();
    }
  }
  return round;
}

}  // namespace gne
