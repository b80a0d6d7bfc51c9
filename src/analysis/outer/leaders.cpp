#include "analysis/outer/leaders.h"

#include "analysis/outer/leader_conditions.h"
#include "problem/starts.h"

namespace gne {

namespace {

constexpr int kMaxLeaderRounds = 100;
constexpr double kLeaderRestarts = 4;  // at an effort of 1
constexpr double kSamePoint = 1e-9;    // relative

// Rounds of best replies, each leader's a search of its own. Before each, Newton's method on all
// their conditions proposes a point. A round in which nobody gains is the check behind "solved".
class Rounds {
 public:
  Rounds(Model& game, Functions& plain, const std::vector<int>& leaders, const Vector& x,
         const SearchOptions& options, const Poll& poll)
      : game_(game.layout()),
        leaders_(leaders),
        options_(options),
        poll_(poll),
        followers_(game, plain, leaders, x, poll),
        model_(followers_.model()),
        solver_(model_, poll),
        all_(followers_.problem_of(leaders)),
        state_{model_.parameters(), {followers_.part_of(x), 0, {}, {}}, {}, {}},
        multipliers_(Vector::Zero(game.size())) {
    result_.search.flat.assign(game_.variables(), 0);
  }

  Optimum run() {
    const State first = state_;
    Status status = play_rounds();
    const auto restarts = static_cast<int>(std::min(kLeaderRestarts * options_.effort, 1e3));
    for (int index = 0; index < restarts && status == Status::kNotEquilibrium; ++index) {
      state_ = first;
      set_entries(state_.parameters, all_.free.positions, other_start(first, index));
      if (play_rounds() == Status::kSolved) status = Status::kSolved;
      if (is_out_of_budget()) break;
    }
    if (status == Status::kNotEquilibrium) state_ = unstable_;
    result_.search.status = status;
    if (status != Status::kUndefined) finish();
    return std::move(result_);
  }

 private:
  struct State {
    Vector parameters;  // the followers'
    Equilibrium replies;
    std::optional<Solution> solution;  // of the followers, once it has the full verdict
    std::pair<int, double> gainer;     // a leader who would move from here, and its gain
  };

  Vector choices() const { return entries_at(state_.parameters, all_.free.positions); }

  bool is_out_of_budget() const {
    return options_.deadline.left() <= 0 ||
           static_cast<Index>(result_.search.steps.size()) >= options_.max_iterations;
  }

  Vector other_start(const State& first, int index) const {
    const Vector centre = entries_at(first.parameters, all_.free.positions);
    const Vector unit = centre.cwiseAbs().cwiseMax(middle_start(all_.free).cwiseAbs());
    return spread_start(all_.free, centre, unit, index);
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
    for (int round = 0; round < kMaxLeaderRounds; ++round) {
      if (leaders_.size() > 1 && !is_out_of_budget()) propose(proposed);
      bool has_moved = false;
      Status status = Status::kSolved;
      result_.is_unique = true;
      multipliers_.setZero();
      for (const int leader : leaders_) {
        const Status own = reply(leader, has_moved);
        if (own != Status::kSolved && own != Status::kStalled && own != Status::kInfeasible)
          return own;
        if (own != Status::kSolved) status = own;
      }
      if (!has_moved || leaders_.size() == 1) return status;
      if (is_repeated(reached)) break;
    }
    return Status::kNotEquilibrium;
  }

  // A proposal that a round has refuted would lead the same way again.
  void propose(std::vector<Vector>& proposed) {
    const State before = state_;
    model_.set_parameters(state_.parameters);
    if (state_.replies.z.size() == 0) state_.replies.z = state_.replies.start;
    if (solve_leader_conditions(followers_, solver_, game_, leaders_, options_, poll_,
                                state_.replies)) {
      state_.parameters = model_.parameters();
      state_.solution.reset();
      if (!is_repeated(proposed)) return;
    }
    state_ = before;
  }

  SearchOptions options_of(const LeaderProblem& problem) const {
    SearchOptions options = options_;
    options.max_iterations -= static_cast<int>(result_.search.steps.size());
    if (!options_.report) return options;
    options.report = [this, &problem](const Sample& sample, bool is_best) {
      Vector parameters = state_.parameters;
      set_entries(parameters, problem.free.positions, sample.at);
      Sample whole;
      whole.value = sample.value;
      whole.equilibria = {{followers_.whole_x(sample.equilibria[0].z, parameters), 0, {}, {}}};
      options_.report(whole, is_best);
    };
    return options;
  }

  // One of several leaders stays put unless it gains, so that a last round checks one point.
  Status reply(int leader, bool& has_moved) {
    const LeaderProblem problem = followers_.problem_of({leader});
    model_.set_parameters(state_.parameters);
    EquilibriumMap map(model_, solver_, problem.free, problem.quantities, poll_);
    Optimum optimum = optimise_over_equilibria(
        map, {{}, {}, {state_.replies}}, ObjectiveGoal(problem.inequalities), options_of(problem));
    SearchResult& search = optimum.search;
    std::vector<double>& steps = result_.search.steps;
    steps.insert(steps.end(), search.steps.begin(), search.steps.end());
    if (optimum.is_empty()) {
      result_.failed_case = optimum.failed_case;
      result_.failure = optimum.failure;
      return search.status;
    }
    is_defined_ = true;
    result_.is_unique = result_.is_unique && optimum.is_unique;
    const Range own = game_.variables_of(leader);
    std::copy(search.flat.begin(), search.flat.end(), result_.search.flat.begin() + own.first);
    multipliers_.segment(own.first, own.size) = search.best.bound_multipliers;
    for (std::size_t k = 0; k < problem.rows.size(); ++k) {
      const int row = problem.rows[k];
      const double weight = game_.owner_of_row(row) < 0 ? game_.weights[leader] : 1;
      const double price = weight * search.best.multipliers[static_cast<Index>(k)];
      double& kept = multipliers_[game_.variables() + row];
      if (std::abs(price) > std::abs(kept)) kept = price;
    }
    if (search.gain > 0 || leaders_.size() == 1) {
      if (std::isfinite(search.gain) || unstable_.parameters.size() == 0) {
        unstable_ = state_;
        unstable_.gainer = {leader, search.gain};
      }
      set_entries(state_.parameters, problem.free.positions, search.best.sample.at);
      state_.replies = search.best.sample.equilibria[0];
      state_.solution = std::move(optimum.solution);
      has_moved = true;
    }
    return search.status;
  }

  void finish() {
    if (!is_defined_) return;
    model_.set_parameters(state_.parameters);
    if (!state_.solution) {
      SolveOptions options = final_options(options_);
      if (state_.replies.tolerance > 0) options.tolerance = state_.replies.tolerance;
      state_.solution = solver_.solve(state_.replies.start, options);
    }
    Status& status = result_.search.status;
    if (status == Status::kSolved && state_.solution->status != status) status = Status::kStalled;
    Solution& solution = result_.solution = followers_.whole_solution(*state_.solution);
    const Vector values = all_.quantities.function(state_.solution->point.z, state_.parameters);
    set_entries(solution.costs, leaders_, values.head(static_cast<Index>(leaders_.size())));
    for (const int row : all_.rows) {
      solution.point.z[game_.variables() + row] = multipliers_[game_.variables() + row];
    }
    solution.point.f.head(game_.variables()) += multipliers_.head(game_.variables());
    if (status == Status::kNotEquilibrium) std::tie(solution.player, solution.gain) = state_.gainer;
    result_.search.best.sample.equilibria = {state_.replies};
  }

  const Layout& game_;
  const std::vector<int>& leaders_;
  const SearchOptions& options_;
  const Poll& poll_;
  Followers followers_;
  Model& model_;
  EquilibriumSolver solver_;
  LeaderProblem all_;
  State state_;
  State unstable_;  // the last state from which a leader gained
  // From the last round, by the whole game's unknowns: the leaders' multipliers of bounds and rows.
  Vector multipliers_;
  bool is_defined_ = false;
  Optimum result_;
};

}  // namespace

Optimum solve_with_leaders(Model& game, Functions& plain, const std::vector<int>& leaders,
                           const Vector& x, const SearchOptions& options, const Poll& poll) {
  return Rounds(game, plain, leaders, x, options, poll).run();
}

}  // namespace gne
