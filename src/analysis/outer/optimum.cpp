#include "analysis/outer/optimum.h"

#include <utility>

#include "analysis/outer/program_search.h"
#include "analysis/outer/smoothing.h"
#include "core/spread.h"
#include "problem/starts.h"

namespace gne {

namespace {

// How many times the noise counts as a gain, and how many a smoothed descent must gain.
constexpr double kGainMargin = 1e3;
constexpr double kSmoothedMargin = 1e5;
// A fit gets less work than a design, since its residuals show how much better another could be.
constexpr double kShareOfFit = 0.25;
// The share of the work for branch and bound. The rest is for when that gives no proof.
constexpr double kProofShare = 0.7;
// The dense linear programs of branch and bound suit programs of up to this many operations at an
// effort of 1. A descent on pieces is sparse, and suits this many times more.
constexpr double kLargestProgram = 2500;
constexpr double kLargerForDescent = 8;
// A budget must stay small enough to count in doubles. This effort takes weeks.
constexpr double kMostEffort = 1e6;
constexpr int kMostPieceRounds = 20;
// Without a proof, this many more descents start from other points.
constexpr double kDescentsPerEffort = 8;
constexpr int kPointsPerCoordinate = 16;
constexpr double kSolvesPerDescent = 30;  // for each coordinate, unless it is a fit
constexpr double kFewestDescents = 4;     // that are worth beginning
// In units. There is a valley for each set of constraints that bind, and they lie close together.
constexpr double kNextValley = 0.3;
constexpr int kStartsTried = 48;
// The relative size of the moves that measure what is at stake.
constexpr double kStakeMove = 0.1;
constexpr double kCorrectionShare = 1e-4;

double work_per_effort(const Goal& goal) {
  return kWorkPerEffort * (goal.is_least_squares() ? kShareOfFit : 1);
}

class OptimumSearch final : private EquilibriumSource {
 public:
  OptimumSearch(EquilibriumMap& map, const Cases& cases, const Goal& goal,
                const SearchLimits& limits, SearchRules rules)
      : map_(map),
        cases_(cases),
        goal_(goal),
        limits_(limits),
        rules_(rules),
        check_effort_(rules.check_share * std::min(limits.effort, 1e3)),
        poll_([this] {
          map_.poll();
          limits_.deadline.check();
          if (limits_.pulse) limits_.pulse(phase_);
        }),
        budget_(kProofShare * std::min(limits.effort, kMostEffort) * work_per_effort(goal), poll_),
        problem_(map, cases, goal, limits, budget_),
        local_(
            problem_, limits.max_iterations, [this](const Sample& at) { report(at); }, poll_),
        lower_bound_(goal.is_least_squares() ? 0 : -kInfinity) {}

  Optimum run(const Vector& start) {
    try {
      begin(start);
      if (limits_.effort > 0 && best().status != Status::kUnbounded) look_further(start);
    } catch (const LimitReached& limit) {
      if (limits_.effort > 0) result_.doubt = limit.of_time ? Doubt::kOutOfTime : Doubt::kOutOfWork;
      if (best().status != Status::kSolved) {
        result_.best.status = limit.of_time ? Status::kTimeLimit : Status::kIterationLimit;
      }
    }
    conclude();
    return std::move(result_);
  }

  // Repeats the solves behind the best point with the full verdict, and takes what they give. True
  // if that is what the search saw.
  bool confirm(Optimum& optimum) {
    Sample& sample = optimum.best.iterate.sample;
    SolveOptions options = final_options(limits_);
    const Deadline deadline(options.time_limit);
    bool is_confirmed = true;
    optimum.are_equilibria_proved = true;
    for (Index which = 0; which < cases_.size(); ++which) {
      Equilibrium& seen = sample.equilibria[which];
      problem_.select(sample.at, which);
      options.tolerance = seen.tolerance;
      options.time_limit = std::max(0.0, deadline.left());
      optimum.solution = map_.solve(seen.start, options, false);
      const Status status = optimum.solution.status;
      if (status != Status::kSolved && optimum.best.status == Status::kSolved) {
        optimum.best.status = status == Status::kTimeLimit ? status : Status::kStalled;
      }
      // Once a proof has failed, the other cases share the work of one more.
      if (optimum.are_equilibria_proved && !optimum.solution.is_proved()) {
        optimum.are_equilibria_proved = false;
        options.effort /= static_cast<double>(cases_.size());
      }
      const Vector& z = optimum.solution.point.z;
      is_confirmed = is_confirmed && status == Status::kSolved && is_same(z, seen.z);
      if (z != seen.z) seen = {seen.start, seen.tolerance, z, map_.values(z)};
    }
    goal_.evaluate(sample);
    return is_confirmed;
  }

  bool is_unique(const Optimum& optimum) { return problem_.is_unique(optimum.best.sample()); }

 private:
  const LocalMinimum& best() const { return result_.best; }
  bool has_incumbent() const { return !best().is_empty() && local_.is_feasible(best().sample()); }
  bool is_closed() const { return has_incumbent() && lower_bound_ >= cutoff_; }
  // A descent on pieces is after precision, so any gain beyond the noise is of interest to it.
  double cutoff() const override {
    return is_on_pieces_ ? best().sample().value - kGainMargin * best().sample().noise : cutoff_;
  }
  double slack() const override { return result_.negligible / 2; }

  bool is_same(const Vector& z, const Vector& other) const {
    return z.head(map_.model.variables()).isApprox(other.head(map_.model.variables()), 1e-7);
  }

  void report(const Sample& sample) {
    const bool is_feasible = local_.is_feasible(sample);
    const bool is_best = !record_ || (is_feasible && sample.value < *record_);
    if (is_best) record_ = is_feasible ? sample.value : kInfinity;
    if (limits_.report) limits_.report(sample, is_best);
  }

  // The operations of the program, roughly, over the most that branch and bound could take.
  double program_load() const {
    const auto game = map_.model.graph_point().game;
    if (!game || map_.has_stages) return kInfinity;
    const double each = game->recording.graph.operations() - game->recording.parameters() +
                        4 * static_cast<double>(map_.model.size());
    return each * static_cast<double>(cases_.size()) /
           (kLargestProgram * std::cbrt(std::min(limits_.effort, 1e3)));
  }

  // The work for what follows a proof that fails.
  double spare_work() const {
    return (1 - kProofShare) * std::min(limits_.effort, 1e3) * work_per_effort(goal_);
  }

  double work_of_solves(double count) const {
    return count * problem_.solve_work() * static_cast<double>(cases_.size());
  }

  bool affords_other_starts() const {
    const double size = map_.free.size();
    const double solves =
        goal_.is_least_squares() ? kSolvesPerDescent + 2 * size : kSolvesPerDescent * size;
    return kFewestDescents * work_of_solves(solves) <= spare_work();
  }

  // How much the goal changes when the choice and the equilibria change by their own size. Of two
  // opposite moves the milder counts, since the wall of a pole would excuse any gain.
  double variation_at(const Sample& sample, bool moves_zeros) {
    const auto moved = [&](Vector values, Bounds bounds, double side, Index pattern) {
      for (Index j = 0; j < bounds.lower.size(); ++j) {
        const double room = std::min(1.0, bounds.upper[j] - bounds.lower[j]);
        const double size = values[j] == 0 && moves_zeros ? room : std::abs(values[j]);
        const double step = side * kStakeMove * size * wobble(3 * j + pattern);
        const double next = std::clamp(values[j] + step, bounds.lower[j], bounds.upper[j]);
        values[j] = next != values[j]
                        ? next
                        : std::clamp(values[j] - step, bounds.lower[j], bounds.upper[j]);
      }
      return values;
    };
    double largest = 0;
    for (Index pattern = 0; pattern < 2; ++pattern) {
      double milder = kInfinity;
      for (const double side : {-1.0, 1.0}) {
        Sample other;
        other.at = moved(sample.at, problem_, side, pattern);
        for (Index j = 0; j < other.at.size(); ++j) {
          if (problem_.is_integer(j)) other.at[j] = sample.at[j];
        }
        for (Index which = 0; which < cases_.size(); ++which) {
          problem_.select(other.at, which);
          const Vector z =
              moved(sample.equilibria[which].z, map_.model.layout(), side, 7 + pattern);
          other.equilibria.push_back({{}, 0, {}, map_.values(z)});
        }
        goal_.evaluate(other);
        milder = std::fmin(milder, std::abs(other.value - sample.value));
      }
      if (std::isfinite(milder)) largest = std::max(largest, milder);
    }
    return largest / kStakeMove;
  }

  // By the judge's rule. The variation is the influence, and a sliver of it stands for a correction
  // of the choice, which leaves a proof some room where the value is 0.
  double negligible_at(const Sample& sample) {
    double variation = variation_at(sample, false);
    if (variation == 0) variation = variation_at(sample, true);
    const Stake stake{sample.value, variation, 64 * kEpsilon * std::abs(sample.value),
                      kCorrectionShare * limits_.tolerance * variation};
    return negligible_gain(stake, limits_.tolerance);
  }

  bool beats_best(const LocalMinimum& found) const {
    if (best().is_empty()) return true;
    const bool is_feasible = local_.is_feasible(found.sample());
    if (!has_incumbent()) return is_feasible || local_.is_better(found.sample(), best().iterate, 0);
    const Sample& sample = best().sample();
    // A point where the search came to rest may replace an equal one where it did not.
    const bool is_surer = found.status == Status::kSolved && best().status != Status::kSolved;
    const double margin = kGainMargin * std::max(sample.noise, found.sample().noise);
    return is_feasible && (found.sample().value < cutoff_ ||
                           found.sample().value < sample.value + (is_surer ? margin : -margin));
  }

  void keep(LocalMinimum found) {
    result_.best = std::move(found);
    if (!has_incumbent()) return;
    result_.negligible = negligible_at(best().sample());
    cutoff_ = std::min(cutoff_, best().sample().value - slack());
  }

  // Whether solves that look for distant replies confirm the sample's equilibria.
  bool withstands_check(const Sample& sample) {
    Sample checked;
    checked.at = sample.at;
    const bool was_strict = std::exchange(problem_.is_strict, true);
    const bool is_defined = problem_.evaluate_from(checked, sample.equilibria, check_effort_);
    problem_.is_strict = was_strict;
    if (!is_defined) return false;
    for (Index which = 0; which < cases_.size(); ++which) {
      if (!is_same(checked.equilibria[which].z, sample.equilibria[which].z)) return false;
    }
    return true;
  }

  void check_every_step() {
    problem_.effort_of_steps = check_effort_;
    problem_.is_strict = true;
    result_.has_distant_replies = true;
  }

  // The steps of a descent take local equilibria on trust, and its end is checked. The best choice
  // often lies just where a distant reply starts to pay, as when it deters entry. So once a check
  // has failed, every step looks for such replies.
  void descend_from(const LocalMinimum& start, bool checks = true) {
    LocalMinimum found = start;
    try {
      local_.settle(found);
    } catch (const LimitReached&) {
      if (best().status != Status::kSolved && beats_best(found)) result_.best = std::move(found);
      throw;
    }
    if (!beats_best(found)) return;
    if (!checks || problem_.effort_of_steps == check_effort_ || withstands_check(found.sample())) {
      return keep(std::move(found));
    }
    check_every_step();
    Sample again;
    again.at = start.sample().at;
    if (problem_.evaluate_from(again, start.sample().equilibria, check_effort_, true)) {
      descend_from(local_.begin_at(std::move(again)));
    }
  }

  Vector with_whole_numbers(Vector at) const {
    for (Index j = 0; j < at.size(); ++j) {
      if (problem_.is_integer(j)) at[j] = std::round(at[j]);
    }
    return problem_.clamp(at);
  }

  // The first point is the user's own, and gets all the patience of a plain solve.
  void begin(const Vector& start) {
    if (rules_.check_share >= 1) check_every_step();
    Sample sample;
    sample.at = with_whole_numbers(start);
    const double effort = rules_.confirms ? problem_.effort_of_steps : check_effort_;
    const bool is_defined = problem_.evaluate_from(sample, cases_.starts, effort, true);
    result_.failure = problem_.last_failure;
    // Where nothing follows the first descent, the last verdict is its check.
    const bool checks = program_load() <= kLargerForDescent || affords_other_starts();
    if (is_defined) {
      first_ = local_.begin_at(std::move(sample));
      result_.start_value = first_.sample().value;
      result_.start_equilibria = first_.sample().equilibria;
      report(first_.sample());
      descend_from(after_smoothing(first_), checks);
      if (first_.status != Status::kStalled && !best().is_empty()) return;
    }
    for (int index = -1; index < kStartsTried; ++index) {
      sample = {};
      sample.at = with_whole_numbers(
          index < 0 ? middle_start(problem_)
                    : spread_start(problem_, start, local_.guess_unit(start), index));
      if (!problem_.evaluate(sample, nullptr)) continue;
      const LocalMinimum found = local_.begin_at(std::move(sample));
      descend_from(found, checks);
      if (found.status != Status::kStalled && !best().is_empty()) return;
    }
  }

  // Smoothing leaves plateaus that only branch and bound would leave otherwise.
  LocalMinimum after_smoothing(const LocalMinimum& start) {
    const Sample& first = start.sample();
    if (goal_.is_least_squares() || first.rows.size() > 0 || !goal_.prefers_adjoints(first) ||
        !map_.model.is_analytic() || map_.has_stages || !problem_.integer.empty() ||
        limits_.effort == 0 || limits_.max_iterations == 0) {
      return start;
    }
    result_.best = start;
    Sample last;
    last.at = descend_smoothed(map_, goal_, first, limits_);
    const bool is_defined =
        last.at != first.at && problem_.evaluate_from(last, cases_.starts, 0, true);
    LocalMinimum smoothed = is_defined ? local_.begin_at(std::move(last)) : LocalMinimum();
    result_.best = {};
    const bool is_better = is_defined && smoothed.status != Status::kStalled &&
                           local_.is_better(smoothed.sample(), start.iterate, kSmoothedMargin);
    was_smoothed_ = is_better && limits_.effort <= 1;
    return is_better ? smoothed : start;
  }

  Vector try_point(const Vector& point) override {
    Sample sample;
    sample.at = with_whole_numbers(point.head(map_.free.size()));
    std::vector<Equilibrium> starts(cases_.size());
    for (Index which = 0; which < cases_.size(); ++which) {
      starts[which].start = rules_.favours_goal || best().is_empty()
                                ? program_->unknowns_at(point, which)
                                : best().sample().equilibria[which].z;
    }
    if (!point.allFinite() || !problem_.evaluate_from(sample, starts, check_effort_)) return {};
    Vector reached = program_->point_of(sample);
    if (!(sample.value < cutoff())) return reached;
    const LocalMinimum found = local_.begin_at(std::move(sample));
    // A descent from a point that breaks the goal's rows seldom gains, so ever fewer are made.
    const bool is_feasible = local_.is_feasible(found.sample());
    infeasible_points_ += is_feasible ? 0 : 1;
    if (is_feasible || (infeasible_points_ & (infeasible_points_ - 1)) == 0) descend_from(found);
    if (is_feasible && found.sample().value < cutoff() && withstands_check(found.sample()))
      keep(found);
    return reached;
  }

  // Where no equilibrium is known, the starts stand in for one.
  Sample typical_sample(const Vector& start) const {
    if (!best().is_empty()) return best().sample();
    Sample sample;
    sample.at = start;
    sample.equilibria = cases_.starts;
    for (Equilibrium& equilibrium : sample.equilibria) equilibrium.z = equilibrium.start;
    return sample;
  }

  // Whether the program gives the value that the user's functions gave at the best point.
  bool program_agrees() const {
    if (best().is_empty()) return true;
    const Minimisation& problem = program_->problem;
    NodeValues values;
    gne::evaluate(problem.graph, program_->point_of(best().sample()), values);
    const double error = std::abs(value_of(problem.cost, rounding_errors(problem.graph, values)));
    return std::abs(value_of(problem.cost, values) - best().sample().value) <=
           slack() + 1e3 * (error + best().sample().noise);
  }

  void look_further(const Vector& start) {
    const double load = program_load();
    result_.doubt = load <= kLargerForDescent ? Doubt::kOutOfWork : Doubt::kNoMethod;
    if (!map_.model.has_graph()) result_.doubt = Doubt::kNoGraph;
    if (is_closed()) return;
    const auto is_at_tie = [this] {
      return has_incumbent() && !best().is_smooth && !problem_.is_unique(best().sample());
    };
    if (load <= 1 || (load <= kLargerForDescent && is_at_tie())) {
      program_ = equilibrium_program(map_, cases_, goal_, typical_sample(start));
      if (!program_) result_.doubt = Doubt::kNoGraph;
    }
    if (program_ && load <= 1) {
      phase_ = "bounding the optimum";
      // The proof has its share whatever the descent took, and pays for the solves that it asks
      // for.
      budget_.spend(-problem_.work_done());
      const double lower =
          search_program(*program_, program_->point_of(typical_sample(start)), *this, budget_);
      if (program_->is_exact && program_agrees()) {
        lower_bound_ = std::max(lower_bound_, lower);
        if (budget_.left() > 0) result_.doubt = Doubt::kNoMethod;
      } else {
        result_.doubt = Doubt::kBranches;
      }
    }
    if (best().is_empty() || lower_bound_ == kInfinity) return;
    phase_ = "trying distant choices";
    if (affords_other_starts() && !was_smoothed_) try_spread_points(start);
    if (program_ && has_incumbent() && !best().is_smooth && rules_.favours_goal) settle_on_pieces();
  }

  // The best of `count` points that are spread over the bounds, from the `first` on.
  std::optional<LocalMinimum> best_spread_point(const Vector& start, int first, int count) {
    const Eigen::ArrayXd width = problem_.upper - problem_.lower;
    const Eigen::ArrayXd unit = best().unit.cwiseMax(local_.guess_unit(start));
    const Vector reach = (width < 1e3 * unit).select(width, unit);
    std::optional<LocalMinimum> chosen;
    for (int index = first; index < first + count; ++index) {
      Sample sample;
      sample.at = with_whole_numbers(spread_start(problem_, start, reach, index));
      const Vector move = (sample.at - best().sample().at).cwiseQuotient(best().unit);
      if (move.lpNorm<Eigen::Infinity>() > kNextValley &&
          problem_.evaluate(sample, &best().sample()) &&
          (!chosen || local_.is_better(sample, chosen->iterate, 0))) {
        chosen = local_.begin_at(std::move(sample));
      }
    }
    return chosen;
  }

  // What is left where no bound can say where to look: descents from a distant point and, in turn,
  // from one around the best.
  void try_spread_points(const Vector& start) {
    const int points = kPointsPerCoordinate * map_.free.size();
    const double before = problem_.work_done();
    if (!is_closed()) problem_.lose_patience();
    for (int turn = 0; 2 * turn < std::min(kDescentsPerEffort * limits_.effort, 1e3); ++turn) {
      const double left = spare_work() - (problem_.work_done() - before);
      if (is_closed() || best().status == Status::kUnbounded || left <= 0) return;
      if (kFewestDescents * work_of_solves(points) <= left) {
        if (const auto distant = best_spread_point(start, turn * points, points))
          descend_from(*distant);
      }
      Sample near;
      near.at = with_whole_numbers(
          point_around(problem_, best().sample().at, kNextValley * best().unit, turn + 1));
      if (problem_.evaluate(near, &best().sample())) descend_from(local_.begin_at(std::move(near)));
    }
  }

  void settle_on_pieces() {
    phase_ = "following a tie";
    Budget budget(spare_work(), poll_);
    is_on_pieces_ = true;
    for (int round = 0; round < kMostPieceRounds; ++round) {
      const double before = cutoff_;
      const bool has_ended =
          descend_on_pieces(*program_, program_->point_of(best().sample()), *this, budget);
      if (cutoff_ < before - slack()) continue;
      if (has_ended && best().status == Status::kStalled) result_.best.status = Status::kSolved;
      return;
    }
  }

  void conclude() {
    result_.steps = std::move(local_.steps);
    if (lower_bound_ == kInfinity && !has_incumbent()) result_.best.status = Status::kInfeasible;
    if (best().is_empty()) return;
    result_.has_gained = first_.is_empty() ||
                         local_.is_better(best().sample(), first_.iterate, kGainMargin) ||
                         (has_incumbent() && !local_.is_feasible(first_.sample())) ||
                         best().sample().value < result_.start_value - result_.negligible -
                                                     kGainMargin * first_.sample().noise;
    if (!has_incumbent() || best().status == Status::kUnbounded) return;
    result_.bound = std::max(0.0, best().sample().value - lower_bound_);
    if (limits_.effort == 0 || result_.bound > result_.negligible) return;
    result_.doubt = Doubt::kNone;
    result_.best.status = Status::kSolved;
  }

  EquilibriumMap& map_;
  const Cases& cases_;
  const Goal& goal_;
  const SearchLimits& limits_;
  const SearchRules rules_;
  const double check_effort_;
  const char* phase_ = "descending";
  const Poll poll_;
  Budget budget_;
  OverEquilibria problem_;
  LocalSearch local_;
  std::optional<EquilibriumProgram> program_;
  double lower_bound_;
  double cutoff_ = kInfinity;
  Index infeasible_points_ = 0;
  bool is_on_pieces_ = false;
  bool was_smoothed_ = false;     // which does more than other starts would
  std::optional<double> record_;  // the least feasible value that was reported
  LocalMinimum first_;
  Optimum result_;
};

}  // namespace

SolveOptions final_options(const SearchLimits& limits) {
  SolveOptions options;
  options.time_limit = std::max(limits.deadline.left(), 1 + limits.deadline.allowed() / 4);
  options.effort = limits.effort;
  options.report = limits.solve_report();
  return options;
}

Optimum optimise_over_equilibria(EquilibriumMap& map, const Cases& cases, const Goal& goal,
                                 const SearchLimits& limits, SearchRules rules) {
  const Vector start = map.position();
  OptimumSearch search(map, cases, goal, limits, rules);
  Optimum optimum = search.run(start);
  if (optimum.best.is_empty()) return optimum;
  if (rules.confirms && !search.confirm(optimum)) {
    // The checks along the way missed a reply, so every solve must look as far as the last did.
    if (rules.check_share < 1 && limits.effort > 0 && limits.deadline.left() > 0) {
      rules.check_share = 1;
      map.move_to(start);
      Optimum again = optimise_over_equilibria(map, cases, goal, limits, rules);
      if (!again.best.is_empty()) return again;
    }
    if (optimum.best.status == Status::kSolved) optimum.best.status = Status::kStalled;
  }
  optimum.is_unique =
      (rules.confirms && optimum.solution.status != Status::kSolved) || search.is_unique(optimum);
  return optimum;
}

}  // namespace gne
