#include "solve/reply_dynamics.h"

#include "certify/regret_judge.h"
#include "core/spread.h"
#include "problem/starts.h"
#include "solve/attempts.h"
#include "solve/reply_round.h"

namespace gne {

namespace {

// In a round, the number of profiles held times the number of players is at most about this.
constexpr int kMostTurnsTimesPlayers = 1000000;
constexpr int kLeastTurns = 8;
// A reply only has to be good, so it gets a part of the work of a verdict.
constexpr double kWorkShare = 0.05;
// Rounds begin with the first tolerance. When nobody moves, so many more follow with the second.
constexpr double kCoarseReplies = 1e-7;
constexpr double kFineReplies = 1e-14;
constexpr int kFineRounds = 40;
// Where there is no equilibrium, refusals can go on for ever. They end at this many iterations,
// well under the default limit, so that the solve ends with a diagnosis.
constexpr int kMostRefusedIterations = 5000;
// To leave an unstable answer, the players are moved by this part of their choices. Each round then
// takes them half of the way to their replies, for at most so many rounds, and so many turns.
constexpr double kFirstEscape = 0.02;
constexpr int kMostGradualRounds = 256;
constexpr int kMostGradualTurns = 4096;

bool is_power_of_two(int count) { return (count & (count - 1)) == 0; }

// Some later rounds go only part of the way, which breaks cycles.
double length_of_round(int count) {
  return count < 4 || count % 3 != 1 ? 1 : 0.3 + 0.4 * patternless(count);
}

}  // namespace

class ReplyDynamics::GlobalReplies final : public Replies {
 public:
  GlobalReplies(Candidates& candidates, const Pace& pace) : candidates_(candidates), pace_(pace) {}

  void hold(const Vector& x) override {
    x_ = x;
    if (!(held_ && held_->move_to(x))) held_ = candidates_.model().restrict_at(x);
  }

  bool answer(int player, Vector& x) override {
    const Layout& layout = candidates_.model().layout();
    const Poll& poll = candidates_.context().poll;
    poll();
    const std::unique_ptr<PlayerProblem> problem = held_->problem_of(player);
    const double work =
        pace_.effort * std::max(kWorkShare * allowance_of(*problem, layout.players()),
                                allowance_of(*problem, kMostTurnsTimesPlayers));
    Budget budget(work, poll);
    const Vector choice = entries_at(x_, layout.moved_by(player));
    const Regret found = regret(*problem, choice, {}, {pace_.tolerance, kRoughGain}, budget);
    candidates_.charge(work - budget.left());
    if (found.reply == choice || (found.at_least >= 0 && !found.improves())) return false;
    // Where there is no best reply, a moderate move may still lead to where there is.
    const Vector move = found.reply - choice;
    const double reach = (choice.cwiseAbs().maxCoeff() + 1) / move.cwiseAbs().maxCoeff();
    const double share = found.is_unbounded ? std::min(1.0, reach) : pace_.length;
    set_entries(x, layout.moved_by(player), share < 1 ? choice + share * move : found.reply);
    return true;
  }

 private:
  Candidates& candidates_;
  const Pace& pace_;
  Vector x_;
  std::unique_ptr<Restrictions> held_;
};

ReplyDynamics::Pace ReplyDynamics::full_pace() const {
  const double effort = candidates_.options().effort;
  return {1, kCoarseReplies, std::isinf(effort) ? 1 : effort};
}

ReplyDynamics::Round ReplyDynamics::play(Vector& x, const Pace& pace) {
  context_.log.allow_iteration();
  const int players = model_.layout().players();
  const int turns = std::max(kLeastTurns, kMostTurnsTimesPlayers / std::max(players, 1));
  // Those who answer the same profile are far apart, since neighbours tend to interact.
  std::vector<int> order;
  for (int turn = 0; turn < std::min(turns, players); ++turn) {
    for (int player = turn; player < players; player += turns) order.push_back(player);
  }
  GlobalReplies replies(candidates_, pace);
  const Batching batching{static_cast<std::size_t>(1 + (players - 1) / turns)};
  const bool has_moved = play_round(order, batching, replies, x);
  Point reached{model_.unknowns_at(x), {}};
  if (!model_.residual(reached.z, reached.f)) return Round::kUndefined;
  context_.log.record(Method::kBestReply, reached);
  return has_moved ? Round::kMoved : Round::kAtRest;
}

// Only a refusal of Newton's own answer counts, since that is the one near x.
Outcome ReplyDynamics::finish_from(const Vector& x, bool tries_everything) {
  const Vector z = model_.unknowns_at(x);
  const Outcome outcome = candidates_.by_newton(z);
  if (outcome == Outcome::kSolved || (outcome == Outcome::kRefused && has_work())) return outcome;
  const bool is_solved =
      tries_everything && (candidates_.on_kinks(z, kKinkAttempt.steps, kBold) == Outcome::kSolved ||
                           candidates_.by_interior_point(z, kBold) == Outcome::kSolved);
  return is_solved ? Outcome::kSolved : Outcome::kFailed;
}

// After the race, a round of replies lets those leave a tie who lose by it. The others are held.
Outcome ReplyDynamics::on_ties(const Vector& x, const std::vector<Tie>& ties, double direction) {
  const Vector tied = end_of_race(model_, x, ties, direction, context_.poll);
  Vector answered = tied;
  if (play(answered, full_pace()) == Round::kUndefined) return Outcome::kFailed;
  std::vector<int> held;
  for (const Tie& tie : ties) {
    std::copy_if(tie.begin(), tie.end(), std::back_inserter(held),
                 [&](int j) { return answered[j] == tied[j]; });
  }
  if (held.empty()) return Outcome::kFailed;
  return candidates_.by_newton(model_.unknowns_at(answered), kFineRounds, held);
}

Outcome ReplyDynamics::on_ties(const Vector& x) {
  const std::vector<Tie> ties = find_ties(model_, x, context_.poll);
  const bool is_solved = !ties.empty() && (on_ties(x, ties, -1) == Outcome::kSolved ||
                                           on_ties(x, ties, 1) == Outcome::kSolved);
  return is_solved ? Outcome::kSolved : Outcome::kFailed;
}

Outcome ReplyDynamics::play_from(const Vector& z, int rounds) {
  Vector x = z.head(model_.variables());
  if (is_power_of_two(++plays_) && on_ties(x) == Outcome::kSolved) return Outcome::kSolved;
  Pace pace = full_pace();
  for (int count = 0; count < rounds; ++count) {
    pace.length = length_of_round(count);
    const Round round = play(x, pace);
    if (round == Round::kUndefined) break;
    const bool is_last = round == Round::kAtRest || count + 1 == rounds || !has_work();
    if (count < 4 || count % 4 == 0 || is_last) {
      const Outcome outcome = finish_from(x, count == 1 || (is_last && rounds > 1));
      if (outcome != Outcome::kFailed) return outcome;
    }
    if (round == Round::kAtRest && pace.tolerance == kFineReplies) return candidates_.by_values(x);
    if (round == Round::kAtRest) {
      pace.tolerance = kFineReplies;
      rounds = std::max(rounds, count + 1 + kFineRounds);
    } else if (is_last) {
      break;
    }
  }
  return Outcome::kFailed;
}

// Each new refusal is a new set of entrants or valleys, and so is progress.
bool ReplyDynamics::play_after_refusal(int rounds) {
  Outcome outcome = Outcome::kRefused;
  while (outcome == Outcome::kRefused && has_work() &&
         context_.log.iterations() < kMostRefusedIterations) {
    // It starts with the reply that refuted the point: a round has less work, and might miss it.
    Vector z = candidates_.refusals().back().z;
    const Certificate& why = candidates_.refusals().back().certificate;
    if (why.reply.size() > 0) set_entries(z, model_.layout().moved_by(why.player), why.reply);
    outcome = play_from(z, rounds);
  }
  return outcome == Outcome::kSolved;
}

// Newton's method tries to finish after 4, 8, 16 and so on rounds of local replies.
bool ReplyDynamics::leave_gradually(Vector x) {
  const int rounds = std::min(kMostGradualRounds, kMostGradualTurns / model_.layout().players());
  for (int count = 1; count <= rounds; ++count) {
    const Round round = play(x, {0.5, kFineReplies, 0});
    if (round == Round::kUndefined) break;
    const bool is_last = round == Round::kAtRest || count == rounds || !candidates_.has_work(1);
    if (!is_last && (count < 4 || !is_power_of_two(count))) continue;
    const Outcome outcome = finish_from(x, round == Round::kAtRest);
    if (outcome == Outcome::kRefused) return play_after_refusal(kRoundsAfterRefusal);
    if (outcome == Outcome::kSolved || is_last) return outcome == Outcome::kSolved;
  }
  return false;
}

void ReplyDynamics::seek_stable_answer() {
  const Solution unstable = candidates_.solution;
  const int iterations = context_.log.iterations();
  const Vector x = unstable.point.z.head(model_.variables());
  const Vector& escape = candidates_.escape;
  const Vector step = kFirstEscape / escape.cwiseQuotient(sizes_of(x)).cwiseAbs().maxCoeff() *
                      (escape.sum() < 0 ? -1 : 1) * escape;
  const auto leaves_by = [&](const Vector& move) {
    const Vector moved = model_.unknowns_at(x + move).head(x.size());
    return moved != x && leave_gradually(moved);
  };
  candidates_.wants_stable = true;
  try {
    if (leaves_by(step) || leaves_by(-step)) return;
  } catch (const LimitReached&) {
    // The limits end only this search, since there is an answer.
  }
  candidates_.solution = unstable;
  context_.log.rewind(iterations);
}

}  // namespace gne
