#include "analysis/stages/leaders.h"

#include "analysis/stages/leader_conditions.h"
#include "problem/starts.h"
#include "solve/reply_round.h"

namespace gne {

namespace {

constexpr int kMaxLeaderRounds = 100;
constexpr double kLeaderRestarts = 4;  // at an effort of 1
constexpr double kSamePoint = 1e-9;    // relative
// A round of global searches that ends in a move leaves this share of its effort to the next.
constexpr double kEffortAfterMove = 0.7;
constexpr double kLeastEffortShare = 0.02;

// The leaders of a round share the effort of two.
double share_of_effort(const Followers& followers) {
  return std::min(1.0, 2 / static_cast<double>(followers.leaders().size()));
}

// The second stage with its solver, in which one leader at a time looks for its best choice.
class SecondStage {
 public:
  SecondStage(const StagedGame& game, const Vector& x)
      : followers(game.model, game.plain, game.is_first, x, game.poll),
        model(followers.model()),
        poll_(game.poll),
        solver_(model, game.poll) {}

  // Several leaders cannot each have the ties broken their own way.
  Optimum search(const LeaderProblem& problem, const Vector& parameters, const Equilibrium& replies,
                 const SearchLimits& limits, SearchRules rules) {
    rules.favours_goal = followers.leaders().size() == 1;
    model.set_parameters(parameters);
    EquilibriumMap map(model, solve, problem.free, problem.quantities, poll_);
    return optimise_over_equilibria(map, {{}, {}, {replies}}, ObjectiveGoal(problem.inequalities),
                                    limits, rules);
  }

  Followers followers;
  Model& model;
  const SolveGame solve = [this](ConstVectorRef start, const SolveOptions& options,
                                 bool local) -> const Solution& {
    return solver_.solve(start, options, local);
  };

 private:
  const Poll& poll_;
  EquilibriumSolver solver_;
};

// Rounds of best replies, each leader's a search of its own. Before each, Newton's method on all
// their conditions proposes a point. Rounds are local until nobody moves, and then global. A global
// round in which nobody gains is the check behind "solved".
class Rounds final : private Replies {
 public:
  Rounds(const StagedGame& game, const Vector& x, const SearchLimits& limits, double check_share)
      : game_(game.model.layout()),
        limits_(limits),
        poll_(game.poll),
        stage_(game, x),
        leaders_(stage_.followers.leaders()),
        all_(stage_.followers.problem_of(leaders_)),
        check_share_(check_share),
        effort_(limits.effort),
        state_{stage_.model.parameters(), {stage_.followers.part_of(x), 0, {}, {}}, {}, {}},
        multipliers_(Vector::Zero(game.model.size())) {
    result_.flat.assign(game_.variables(), 0);
  }

  StagedSolution run(bool is_near) {
    const State first = state_;
    std::vector<Vector> proposed;
    is_defined_ = is_near && limits_.effort == 0 && !game_.has_integers() && propose(proposed);
    if (is_defined_) doubts_ = {{kEveryPlayer, Doubt::kNoEffort}};
    Status status = is_defined_ ? Status::kSolved : play_rounds();
    const auto restarts = static_cast<int>(std::min(kLeaderRestarts * limits_.effort, 1e3));
    for (int index = 0; index < restarts && status == Status::kNotEquilibrium; ++index) {
      state_ = first;
      set_entries(state_.parameters, all_.free.positions, other_start(first, index));
      if (play_rounds() == Status::kSolved) status = Status::kSolved;
      if (is_out_of_budget()) break;
    }
    if (status == Status::kNotEquilibrium) state_ = unstable_;
    result_.solution.status = status;
    if (is_defined_ && status != Status::kUndefined) finish(status);
    if (result_.solution.status != Status::kSolved) result_.bound = kInfinity;
    return std::move(result_);
  }

  // Whether the full verdict on the second stage overturned what the rounds had seen.
  bool is_refuted() const { return is_refuted_; }

 private:
  struct State {
    Vector parameters;  // the followers'
    Equilibrium replies;
    std::optional<Solution> solution;  // of the followers, once it has the full verdict
    std::pair<int, double> gainer;     // a leader who would move from here, and its gain
  };

  struct Round {
    bool is_global = false;
    bool has_moved = false;           // a leader, or else the followers
    Status status = Status::kSolved;  // of the last search that was not solved
  };

  bool is_alone() const { return leaders_.size() == 1; }
  Vector choices() const { return entries_at(state_.parameters, all_.free.positions); }

  // Whether the second stage's unknowns `z` are the replies that the rounds have reached.
  bool is_in_hand(const Vector& z) const {
    const Index variables = stage_.model.variables();
    return state_.replies.z.size() == 0 ||
           z.head(variables).isApprox(state_.replies.z.head(variables), 1e-7);
  }

  bool is_out_of_budget() const {
    return limits_.deadline.left() <= 0 ||
           static_cast<Index>(result_.steps.size()) >= limits_.max_iterations;
  }

  Vector other_start(const State& first, int index) const {
    const Vector centre = entries_at(first.parameters, all_.free.positions);
    const Vector unit = centre.cwiseAbs().cwiseMax(middle_start(all_.free).cwiseAbs());
    Vector start = spread_start(all_.free, centre, unit, index);
    for (Index j = 0; j < start.size(); ++j) {
      if (all_.free.is_integer(j)) start[j] = std::round(start[j]);
    }
    return start;
  }

  // Whether the present choices are among those `seen`, to which they are added.
  bool is_repeated(std::vector<Vector>& seen) const {
    const Vector now = choices();
    const bool found = std::any_of(
        seen.begin(), seen.end(), [&](const Vector& old) { return old.isApprox(now, kSamePoint); });
    seen.push_back(now);
    return found;
  }

  Status play_rounds() {
    std::vector<Vector> proposed;
    std::vector<Vector> reached;
    bool is_global = is_alone() || has_distant_replies_;
    for (int round = 0; round < kMaxLeaderRounds; ++round) {
      if (!is_global && !is_out_of_budget()) propose(proposed);
      begin_round(is_global);
      play_round(leaders_, {}, *this, state_.parameters);
      if (has_failed() || is_alone()) return round_.status;
      if (!round_.has_moved && (is_global || limits_.effort == 0)) return round_.status;
      if (round_.has_moved && is_global) {
        effort_ = std::max(kEffortAfterMove * effort_, kLeastEffortShare * limits_.effort);
      }
      if (round_.has_moved && is_repeated(reached)) break;
      is_global = !round_.has_moved || has_distant_replies_;
    }
    return Status::kNotEquilibrium;
  }

  void begin_round(bool is_global) {
    round_ = {is_global};
    result_.is_unique = true;
    result_.bound = 0;
    doubts_.clear();
    multipliers_.setZero();
  }

  // A leader who has stalled, or has no feasible choice, may fare better once another has moved.
  bool has_failed() const {
    const Status status = round_.status;
    return status != Status::kSolved && status != Status::kStalled && status != Status::kInfeasible;
  }

  // After a distant move the others adjust by local steps, which cost less.
  bool ends_round() const override {
    return has_failed() || (round_.is_global && round_.has_moved && !has_distant_replies_);
  }

  // A profile is the followers' parameters, and the rounds are played on those of the state.
  void hold(const Vector& /*parameters*/) override {}

  // A proposal that a round has refuted would lead the same way again.
  bool propose(std::vector<Vector>& proposed) {
    const State before = state_;
    stage_.model.set_parameters(state_.parameters);
    if (state_.replies.z.size() == 0) state_.replies.z = state_.replies.start;
    if (solve_leader_conditions(stage_.followers, stage_.solve, game_, limits_, poll_,
                                state_.replies)) {
      state_.parameters = stage_.model.parameters();
      state_.solution.reset();
      if (!is_repeated(proposed)) return true;
    }
    state_ = before;
    return false;
  }

  SearchLimits limits_of(const LeaderProblem& problem, bool is_global) const {
    SearchLimits limits = limits_;
    limits.max_iterations -= static_cast<int>(result_.steps.size());
    limits.effort = is_global ? effort_ * share_of_effort(stage_.followers) : 0;
    if (!limits_.report) return limits;
    limits.report = [this, &problem](const Sample& sample, bool is_best) {
      Vector parameters = state_.parameters;
      set_entries(parameters, problem.free.positions, sample.at);
      Sample whole;
      whole.value = sample.value;
      whole.equilibria = {
          {stage_.followers.whole_x(sample.equilibria[0].z, parameters), 0, {}, {}}};
      limits_.report(whole, is_best);
    };
    return limits;
  }

  // One of several leaders stays put unless it gains, so that a last round checks one point.
  bool answer(int leader, Vector& parameters) override {
    const bool is_global = round_.is_global;
    const LeaderProblem problem = stage_.followers.problem_of({leader});
    SearchRules rules;
    rules.confirms = is_alone();
    if (check_share_ > 0) rules.check_share = check_share_;
    Optimum optimum = stage_.search(problem, state_.parameters, state_.replies,
                                    limits_of(problem, is_global), rules);
    result_.steps.insert(result_.steps.end(), optimum.steps.begin(), optimum.steps.end());
    if (optimum.best.status != Status::kSolved) round_.status = optimum.best.status;
    if (optimum.best.is_empty()) {
      result_.failure = optimum.failure;
      return false;
    }
    is_defined_ = true;
    note(leader, problem, optimum);
    const Sample& best = optimum.best.sample();
    const double gain = optimum.start_value - best.value;
    const bool stays = !optimum.has_gained && !is_alone();
    result_.bound = std::max(result_.bound, optimum.bound + (stays ? std::max(0.0, gain) : 0));
    has_distant_replies_ = has_distant_replies_ || optimum.has_distant_replies;
    if (stays) {
      if (is_global && !is_in_hand(optimum.start_equilibria[0].z)) {
        state_.replies = optimum.start_equilibria[0];
        round_.has_moved = has_distant_replies_ = true;
      }
      return false;
    }
    if (gain > 0 || unstable_.parameters.size() == 0) {
      unstable_ = state_;
      unstable_.gainer = {leader, gain > 0 ? gain : kInfinity};
    }
    set_entries(parameters, problem.free.positions, best.at);
    state_.replies = best.equilibria[0];
    state_.solution.reset();
    if (is_alone()) state_.solution = std::move(optimum.solution);
    return round_.has_moved = true;
  }

  // Keeps what the answer says of this leader.
  void note(int leader, const LeaderProblem& problem, const Optimum& optimum) {
    result_.is_unique = result_.is_unique && optimum.is_unique;
    if (optimum.doubt != Doubt::kNone) doubts_.push_back({leader, optimum.doubt});
    const Iterate& iterate = optimum.best.iterate;
    const std::vector<int> own = stage_.followers.choices_of(leader);
    for (std::size_t k = 0; k < own.size(); ++k) result_.flat[own[k]] = optimum.best.flat[k];
    set_entries(multipliers_, own, iterate.bound_multipliers);
    for (std::size_t k = 0; k < problem.rows.size(); ++k) {
      const int row = problem.rows[k];
      const double weight = game_.owner_of_row(row) < 0 ? game_.weights[leader] : 1;
      const double price = weight * iterate.multipliers[static_cast<Index>(k)];
      double& kept = multipliers_[game_.variables() + row];
      if (std::abs(price) > std::abs(kept)) kept = price;
    }
  }

  void finish(Status status) {
    stage_.model.set_parameters(state_.parameters);
    if (!state_.solution) {
      SolveOptions options = final_options(limits_);
      if (state_.replies.tolerance > 0) options.tolerance = state_.replies.tolerance;
      state_.solution = stage_.solve(state_.replies.start, options, false);
      is_refuted_ = status == Status::kSolved && !is_in_hand(state_.solution->point.z);
    }
    if (status == Status::kSolved && (is_refuted_ || state_.solution->status != status)) {
      status = Status::kStalled;
    }
    Solution& solution = result_.solution = stage_.followers.whole_solution(*state_.solution);
    solution.status = status;
    const Vector values = all_.quantities.function(state_.solution->point.z, state_.parameters);
    set_entries(solution.costs, leaders_, values.head(static_cast<Index>(leaders_.size())));
    if (state_.solution->status == Status::kSolved) stage_.followers.put_on_bounds(solution);
    for (const int row : all_.rows) {
      solution.point.z[game_.variables() + row] = multipliers_[game_.variables() + row];
    }
    solution.point.f.head(game_.variables()) += multipliers_.head(game_.variables());
    if (status == Status::kNotEquilibrium) std::tie(solution.player, solution.gain) = state_.gainer;
    if (!doubts_.empty()) result_.doubt = doubts_.front().doubt;
    solution.unproved.insert(solution.unproved.end(), doubts_.begin(), doubts_.end());
  }

  const Layout& game_;
  const SearchLimits& limits_;
  const Poll& poll_;
  SecondStage stage_;
  const std::vector<int>& leaders_;
  LeaderProblem all_;
  const double check_share_;  // or 0 for the usual one
  double effort_;             // of the next global round
  Round round_;
  State state_;
  State unstable_;  // the last state from which a leader gained
  // From the last round: by the whole game's unknowns, the leaders' multipliers of bounds and rows;
  // and the leaders without a proof.
  Vector multipliers_;
  std::vector<Unproved> doubts_;
  bool is_defined_ = false;
  bool is_refuted_ = false;
  // Local rounds would mislead, since the second stage has local equilibria that are none.
  bool has_distant_replies_ = false;
  StagedSolution result_;
};

// Adds what one stage shows of a player to the verification of both.
void add_regret(Verification& result, int player, double gain, double bound, bool improves,
                Doubt doubt) {
  result.gain[player] = std::isnan(gain) ? gain : std::max(result.gain[player], gain);
  result.bound[player] = std::max(result.bound[player], bound);
  result.improves[player] |= improves ? 1 : 0;
  if (doubt != Doubt::kNone) result.doubts[player] = doubt;
  result.ok = result.ok && !improves;
  result.proved = result.proved && result.ok && doubt == Doubt::kNone;
}

}  // namespace

StagedSolution solve_in_stages(const StagedGame& game, const Vector& x, const SearchLimits& limits,
                               bool is_near) {
  const Vector start = game.model.layout().nearest_whole(x);
  Rounds rounds(game, start, limits, 0);
  StagedSolution found = rounds.run(is_near);
  if (!rounds.is_refuted() || limits.deadline.left() <= 0) return found;
  return Rounds(game, start, limits, 1).run(false);
}

Verification verify_in_stages(const StagedGame& game, const Vector& x,
                              const VerifyOptions& options) {
  // The bounds, the constraints and the conditions are those of the game with no stages.
  VerifyOptions near = options;
  near.effort = 0;
  Verification result = verify(game.model, x, near, game.poll);
  result.ok = result.proved = result.feasible;
  result.gain.setConstant(-kInfinity);
  result.bound.setZero();
  result.reply = x;
  std::fill(result.improves.begin(), result.improves.end(), 0);
  std::fill(result.doubts.begin(), result.doubts.end(), Doubt::kNone);

  SecondStage stage(game, game.model.layout().nearest_whole(x));
  const Followers& followers = stage.followers;
  const Vector parameters = stage.model.parameters();
  const Verification second = verify(stage.model, followers.part_of(x), options, game.poll);
  result.ok = result.ok && second.ok;
  set_entries(result.reply, followers.variables(), second.reply);
  for (int k = 0; k < static_cast<int>(followers.players().size()); ++k) {
    add_regret(result, followers.players()[k], second.gain[k], second.bound[k],
               second.improves[k] != 0, second.doubts[k]);
  }

  SearchLimits limits;
  limits.deadline = Deadline(options.time_limit);
  limits.effort = options.effort * share_of_effort(followers);
  limits.tolerance = options.tolerance;
  for (const int leader : followers.leaders()) {
    const LeaderProblem problem = stage.followers.problem_of({leader});
    const Optimum optimum =
        stage.search(problem, parameters, {followers.part_of(x), 0, {}, {}}, limits, {});
    const Status status = optimum.best.status;
    if (optimum.best.is_empty() || status == Status::kInfeasible) {
      add_regret(result, leader, kNaN, kInfinity, true, Doubt::kNone);
      continue;
    }
    const double gain = status == Status::kUnbounded
                            ? kInfinity
                            : optimum.start_value - optimum.best.sample().value;
    add_regret(result, leader, gain, gain + optimum.bound, !(gain <= optimum.negligible),
               optimum.doubt);
    set_entries(result.reply, followers.choices_of(leader), optimum.best.sample().at);
  }
  result.proved = result.proved && result.ok;
  return result;
}

}  // namespace gne
