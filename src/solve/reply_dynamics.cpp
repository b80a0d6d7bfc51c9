#include "solve/reply_dynamics.h"

#include "certify/regret_judge.h"

namespace gne {

namespace {

// Each turn evaluates the whole game again, so in a large one groups of players move together:
// the turns times the players are at most about this.
constexpr int kMostTurnsTimesPlayers = 1000000;
constexpr int kLeastTurns = 8;
// A reply only has to be good, so it gets a part of the work of a verdict.
constexpr double kWorkShare = 0.05;

// Moves the player to its reply. False if it stays.
bool take_turn(PlayerProblem& problem, const std::vector<int>& moving, Vector& x,
               const RoundOptions& options, Budget& budget) {
  const Vector choice = entries_at(x, moving);
  const Regret found = regret(problem, choice, {}, {options.tolerance, kRoughGain}, budget);
  const bool stays = found.reply == choice || (found.at_least >= 0 && !found.improves());
  Vector next = stays ? choice : found.reply;
  // Where there is no best reply, a moderate move may still lead to where there is.
  const double reach = (choice.cwiseAbs().maxCoeff() + 1) / (next - choice).cwiseAbs().maxCoeff();
  const double share = found.is_unbounded ? std::min(1.0, reach) : options.length;
  if (share < 1) next = choice + share * (next - choice);
  set_entries(x, moving, next);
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
      if (take_turn(*problem, model.layout().moved_by(player), x, options, budget)) {
        is_stale = round.has_moved = true;
      }
      round.work += work - budget.left();
    }
  }
  return round;
}

}  // namespace gne
