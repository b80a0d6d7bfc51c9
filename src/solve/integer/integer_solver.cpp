#include "solve/integer/integer_solver.h"

#include <map>

#include "core/spread.h"
#include "problem/starts.h"
#include "solve/defined_start.h"
#include "solve/integer/complete_search.h"

namespace gne {

namespace {

// In operations of a few nanoseconds.
constexpr double kFirstTurn = 1e6;
constexpr double kLongestTurn = 1e9;
constexpr double kWorkOfSolve = 5e9;
constexpr double kWorkOfList = 2e10;
// Rounds end when they have come back this often to the same whole numbers. Only continuous
// variables can make a return worth while.
constexpr int kMostReturns = 20;
constexpr int kRoundsBeforeSharingOut = 8;
constexpr double kMostEffortOnFeasibility = 100;
constexpr Index kRunsAfterSearch = 16;
constexpr std::size_t kLongestList = 10000;

std::uint64_t hash_integers(const Layout& layout, const Vector& x) {
  std::uint64_t hash = 0;
  for (int j = 0; j < x.size(); ++j) {
    if (layout.is_integer(j)) hash = scramble(hash + std::hash<double>()(x[j]) + 1);
  }
  return hash;
}

// The integer variables that are more than a switch.
std::vector<int> quantities_of(const Layout& layout) {
  std::vector<int> quantities;
  for (int j = 0; j < layout.variables(); ++j) {
    if (layout.is_integer(j) && layout.upper[j] - layout.lower[j] > 1) quantities.push_back(j);
  }
  return quantities;
}

// Rounds the quantities one after another, and carries each error on to the next. They are taken by
// their place among their owner's variables and then by size, so that like ones keep their total.
Vector shared_out(const Layout& layout, Vector x) {
  std::vector<int> quantities = quantities_of(layout);
  const auto rank = [&](int j) {
    return std::pair(j - layout.variable_start[layout.owner_of_variable(j)], x[j]);
  };
  std::stable_sort(quantities.begin(), quantities.end(),
                   [&](int a, int b) { return rank(a) < rank(b); });
  double carried = 0;
  for (const int j : quantities) {
    const double wanted = x[j] + carried;
    x[j] = std::round(wanted);
    carried = wanted - x[j];
  }
  return layout.nearest_whole(x);
}

// The first run takes the players in their order, and each later one in another.
std::vector<int> order_of_play(int players, Index run) {
  std::vector<int> order(players);
  for (int k = 0; k < players; ++k) {
    order[k] = k;
    if (run > 0) std::swap(order[k], order[scramble(run * players + k) % (k + 1)]);
  }
  return order;
}

// Draws anew a share of the integer variables, which differs from run to run.
Vector scattered(const Layout& layout, const Vector& x, Index run) {
  const double share = patternless(run);
  Vector reach = 2 + 4 * share * x.array().abs();
  for (int j = 0; j < x.size(); ++j) {
    if (!layout.is_integer(j) || patternless(2 * (run * x.size() + j)) > share) reach[j] = 0;
  }
  return layout.nearest_whole(point_around(layout, x, reach, run));
}

}  // namespace

IntegerSolver::IntegerSolver(IntegerGame game, const Poll& poll)
    : game_(game), poll_([this, &poll] {
        poll();
        log_.check_time();
      }) {}

// A start of the caller's is only rounded. Whole quantities are near those of the continuous game.
bool IntegerSolver::follow_from_start(ProfileJudge& judge, Vector x) {
  const Layout& layout = judge.layout();
  if (quantities_of(layout).empty()) return follow_replies(judge, layout.nearest_whole(x), 0);
  if (layout.start.size() == 0 && x == default_start(layout)) {
    x = judge.relaxed_equilibrium(x).value_or(x);
  }
  if (follow_replies(judge, layout.nearest_whole(x), 0, kRoundsBeforeSharingOut)) return true;
  // Players who are alike all round the same way, and replies are slow to mend their total.
  const std::optional<Vector> relaxed = judge.relaxed_equilibrium(last_);
  return follow_replies(judge, relaxed ? shared_out(layout, *relaxed) : last_, 0);
}

// Between rounds, the continuous variables go straight to their equilibrium.
bool IntegerSolver::follow_replies(ProfileJudge& judge, Vector x, Index run, int most_rounds) {
  const Layout& layout = judge.layout();
  const std::vector<int> order = order_of_play(layout.players(), run);
  std::map<std::uint64_t, int> returns;
  for (int round = 0; round < most_rounds; ++round) {
    log_.allow_iteration();
    // The start may be far from feasible, and then is not worth every method.
    const bool is_hurried = round == 0 && layout.unowned == 0;
    const std::optional<Solution> settled =
        judge.is_mixed() ? judge.settle(x, is_hurried) : std::nullopt;
    if (!settled && layout.unowned > 0) return false;
    const Solution profile = settled ? *settled : judge.unpriced(x);
    last_ = x = profile.point.z.head(x.size());
    const int allowed = settled ? 1 : (judge.is_mixed() ? kMostReturns : 0);
    const bool has_cycled = returns[hash_integers(layout, x)]++ > allowed;
    if (!has_cycled) {
      const IntegerRound played = judge.play_round(x, order);
      log_.record(Method::kBestReply, played.regret);
      if (played.has_moved || (judge.is_mixed() && !settled && is_hurried)) continue;
      if (!played.is_feasible) return false;
      if (played.is_settled) return accept(judge, profile);
    }
    return judge.is_equilibrium(profile) && accept(judge, profile);
  }
  return false;
}

bool IntegerSolver::accept(ProfileJudge& judge, const Solution& profile) {
  solution_ = judge.describe(profile, Status::kSolved);
  return solution_.status == Status::kSolved;
}

Status IntegerSolver::search(ProfileJudge& judge) {
  if (judge.nearest().player < 0) {
    const double effort = 4 * std::min(judge.options().effort, kMostEffortOnFeasibility);
    const Regret feasible = find_feasible_point(game_.model, last_, effort, poll_);
    if (std::isnan(feasible.at_least)) {
      if (feasible.is_certified) return Status::kInfeasible;
    } else {
      const Solution profile = judge.unpriced(feasible.reply);
      if (follow_replies(judge, feasible.reply, 0)) return Status::kSolved;
      // It may be the only feasible profile that is ever seen.
      if (judge.layout().unowned == 0 && judge.is_equilibrium(profile) && accept(judge, profile))
        return Status::kSolved;
    }
  }
  CompleteSearch complete(judge, 2);
  const Vector centre = last_;
  Index run = 0;
  for (double turn = kFirstTurn; judge.work < judge.options().effort * kWorkOfSolve;
       turn = std::min(2 * turn, kLongestTurn)) {
    log_.allow_iteration();
    complete.advance(judge.work + turn);
    log_.record(Method::kProfiles, complete.found.empty() ? judge.nearest().regret : 0);
    if (!complete.found.empty()) {
      solution_ = complete.found.front().solution;
      return Status::kSolved;
    }
    if (complete.proves_infeasible()) return Status::kInfeasible;
    if (complete.is_complete()) return Status::kNoEquilibrium;
    // Half of the iterations are kept for the complete search.
    const double until = judge.work + turn / 2;
    while (judge.work < until && 2 * log_.iterations() < judge.options().max_iterations) {
      ++run;
      if (follow_replies(judge, scattered(judge.layout(), centre, run), run))
        return Status::kSolved;
    }
    if (complete.has_ended() && run >= kRunsAfterSearch) break;
  }
  return Status::kStalled;
}

// The result is the feasible profile of least regret, if one was seen.
void IntegerSolver::describe_failure(ProfileJudge& judge, Status status) {
  const ProfileJudge::Nearest& nearest = judge.nearest();
  const bool has_profile = nearest.player >= 0;
  solution_ = judge.describe(has_profile ? nearest.profile : judge.unpriced(last_), status);
  const bool is_undefined = solution_.status == Status::kUndefined;
  solution_.status = status;
  if (status == Status::kStalled && is_undefined) {
    solution_.status = Status::kUndefined;
  } else if (status == Status::kStalled && !judge.may_be_feasible) {
    if (judge.layout().unowned == 0) solution_.suspected = Status::kInfeasible;
  } else if (status == Status::kStalled || status == Status::kNoEquilibrium) {
    if (nearest.is_certified) solution_.status = Status::kUnbounded;
    if (nearest.is_unbounded && !nearest.is_certified) solution_.suspected = Status::kUnbounded;
  }
  solution_.player = nearest.player;
  solution_.gain = nearest.player >= 0 ? nearest.regret : kNaN;
}

const Solution& IntegerSolver::solve(ConstVectorRef start, const SolveOptions& options,
                                     bool local) {
  ProfileJudge judge(game_, options, poll_);
  last_ = judge.layout().nearest_whole(start.head(judge.layout().variables()));
  Status status = Status::kSolved;
  try {
    const RunningLog running(log_, options);
    log_.record(Method::kStart, kNaN);
    if (!follow_from_start(judge, start.head(judge.layout().variables()))) {
      status = local ? Status::kStalled : search(judge);
    }
  } catch (const LimitReached& limit) {
    status = limit.of_time ? Status::kTimeLimit : Status::kIterationLimit;
  }
  if (status != Status::kSolved) describe_failure(judge, status);
  return solution_;
}

void IntegerSolver::enumerate(const SolveOptions& options, std::size_t samples, IntegerList& list) {
  ProfileJudge judge(game_, options, poll_);
  const double most_work = options.effort * kWorkOfList;
  try {
    const RunningLog running(log_, options);
    CompleteSearch complete(judge, samples);
    while (!complete.has_ended() && list.limit == IntegerList::Limit::kNone) {
      complete.advance(most_work);
      std::move(complete.found.begin(), complete.found.end(), std::back_inserter(list.equilibria));
      complete.found.clear();
      if (complete.has_ended()) break;
      if (judge.work >= most_work) list.limit = IntegerList::Limit::kWork;
      if (list.equilibria.size() >= kLongestList) list.limit = IntegerList::Limit::kLength;
    }
    list.is_complete = complete.is_complete();
  } catch (const LimitReached&) {
    list.limit = IntegerList::Limit::kTime;
  }
}

}  // namespace gne
