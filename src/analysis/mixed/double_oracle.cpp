#include "analysis/mixed/double_oracle.h"

#include "analysis/mixed/expected_cost.h"
#include "certify/regret_judge.h"
#include "certify/verify.h"
#include "graph/dependence.h"
#include "methods/deadline.h"
#include "problem/recording.h"
#include "problem/starts.h"

namespace gne {

namespace {

// The search ends after so many rounds that fail to take a tenth off the least gain seen.
constexpr int kIdleRounds = 40;
// The share of the tolerance that a reply's bound may take.
constexpr double kToleranceOfReplies = 0.1;
// Choices closer than this share of their size are one choice, on two sides of a jump.
constexpr double kSameChoice = 1e-9;
constexpr int kMostStarts = 20;

// Whether the recording shows that each player's constraints involve only its own variables.
bool has_private_constraints(const Model& model) {
  const Layout& layout = model.layout();
  const std::shared_ptr<const Recording> recording = model.recording();
  if (!recording) return layout.rows() == 0;
  const std::vector<Owners> owners = find_owners(recording->graph, layout.variable_start);
  for (int row = 0; row < layout.rows(); ++row) {
    const Owners read = owners[recording->rows[row].node];
    const int owner = layout.owner_of_row(row);
    if (read.any() && (read.first != owner || read.last != owner)) refuse_coupled_constraints();
  }
  return true;
}

double violation_at(PlayerProblem& problem, const Vector& choice) {
  Vector rows(problem.layout().rows());
  if (!std::isfinite(problem.evaluate(choice, 0, rows))) return kInfinity;
  double largest = 0;
  for (int row = 0; row < rows.size(); ++row) {
    const double violation = problem.layout().violation(row, rows[row]);
    largest = std::isnan(rows[row]) ? kInfinity : std::max(largest, violation);
  }
  return largest;
}

// The nearest choice whose j-th variable lies on that `side` of the one of `from`. If there is
// none, it is `from` moved to the bound.
Vector neighbour_of(const Vector& from, int j, double side, const std::vector<Vector>& choices,
                    const Layout& own) {
  Vector nearest = from;
  nearest[j] = side > 0 ? own.upper[j] : own.lower[j];
  const double width = own.upper[j] - own.lower[j];
  const double least = kSameChoice * (std::isfinite(width) ? width : std::abs(from[j]));
  for (const Vector& other : choices) {
    const bool is_nearer = (other - from).norm() < (nearest - from).norm();
    if (side * (other[j] - from[j]) > least && is_nearer) nearest = other;
  }
  return nearest;
}

// The feasible points halfway from each played choice to its neighbours. Best replies alone would
// add one choice a round, and in an auction would outbid each other by the last digit for ever.
void add_midpoints(PlayerProblem& problem, const MixedStrategy& strategy,
                   std::vector<Vector>& offers) {
  const Layout& own = problem.layout();
  for (std::size_t k = 0; k < strategy.choices.size(); ++k) {
    if (strategy.probabilities[k] == 0) continue;
    const Vector& from = strategy.choices[k];
    const double forgiven = violation_at(problem, from);
    for (int j = 0; j < own.variables(); ++j) {
      for (const double side : {-1.0, 1.0}) {
        const Vector middle = (from + neighbour_of(from, j, side, strategy.choices, own)) / 2;
        if (!middle.allFinite()) continue;
        Vector choice = own.nearest_whole(middle);
        if (violation_at(problem, choice) <= forgiven) offers.push_back(std::move(choice));
      }
    }
  }
}

class DoubleOracle {
 public:
  DoubleOracle(Model& model, Functions& functions, const MixedOptions& options, const Poll& poll)
      : model_(model),
        functions_(functions),
        layout_(model.layout()),
        options_(options),
        deadline_(options.time_limit),
        poll_([this, &poll] {
          poll();
          deadline_.check();
        }),
        may_prove_(has_private_constraints(model)) {}

  MixedEquilibrium run() {
    best_.costs = best_.gain = best_.allowed = Vector::Constant(layout_.players(), kNaN);
    best_.bound = Vector::Constant(layout_.players(), kInfinity);
    try {
      if (const std::optional<Vector> start = feasible_profile()) play_rounds(*start);
    } catch (const LimitReached&) {
      best_.status = Status::kTimeLimit;
    }
    return best_;
  }

 private:
  // `range` is that of the player's costs, which a constant in them must not replace as its stake.
  Regret regret_at(PlayerProblem& problem, const Vector& choice, bool is_feasible, double range,
                   double effort) {
    Stationarity known;
    known.influence = range;
    RegretOptions how;
    how.tolerance = kToleranceOfReplies * options_.tolerance;
    how.gain_share = kRoughGain;
    how.forgives_violation = is_feasible;
    Budget budget(effort * allowance_of(problem, layout_.players()), poll_);
    return regret(problem, choice, known, how, budget);
  }

  // A player whose start breaks a constraint takes a best reply instead.
  std::optional<Vector> feasible_profile() {
    const Vector centre = default_start(layout_);
    for (int count = 0; count < kMostStarts; ++count) {
      Vector x = layout_.nearest_whole(
          count == 0 ? centre : spread_start(layout_, centre, sizes_of(centre), count));
      for (int i = 0; i < layout_.players(); ++i) {
        const std::unique_ptr<Restrictions> held = model_.restrict_at(x);
        const std::unique_ptr<PlayerProblem> problem = held->problem_of(i);
        auto own = x.segment(layout_.variables_of(i).first, layout_.variables_of(i).size);
        if (violation_at(*problem, own) == 0) continue;
        own = regret_at(*problem, own, false, kInfinity, 1).reply;
      }
      bool is_defined = true;
      for (int i = 0; i < layout_.players(); ++i) {
        Vector rows(layout_.rows_binding(i));
        is_defined = is_defined && std::isfinite(functions_.evaluate(x, i, rows));
      }
      if (is_defined && is_feasible(model_, x, kSameChoice)) return x;
      best_.status = is_defined ? Status::kInfeasible : Status::kUndefined;
    }
    return std::nullopt;
  }

  void play_rounds(const Vector& start) {
    best_.status = Status::kStalled;
    ChoiceTable table(functions_, start, poll_);
    double least_gain = kInfinity;
    for (int round = 1, idle = 0; idle < kIdleRounds; ++round) {
      std::vector<std::vector<Vector>> offers(layout_.players());
      MixedEquilibrium now =
          judge(table, offers, std::isinf(options_.effort) ? 1 : options_.effort);
      const double gain = (now.gain.array() / now.allowed.array().max(1e-300)).maxCoeff();
      if (options_.report) options_.report(round, gain * options_.tolerance);
      idle = gain < 0.9 * least_gain ? 0 : idle + 1;
      if (round == 1 || gain < least_gain || now.status != Status::kStalled) best_ = std::move(now);
      best_.rounds = round;
      least_gain = std::min(least_gain, gain);
      // A table of one profile has no range, and so leaves a proof no room.
      if (round == 1 && best_.status == Status::kSolved && !best_.is_proved() &&
          table.add(offers)) {
        best_.status = Status::kStalled;
        least_gain = kInfinity;
        table.solve();
        continue;
      }
      if (best_.status == Status::kSolved) prove_further(table, offers);
      if (best_.status != Status::kStalled || !table.add(offers)) return;
      table.solve();
    }
  }

  // Infinite effort goes on with ever more work, while that is all that a proof lacks.
  void prove_further(const ChoiceTable& table, std::vector<std::vector<Vector>>& offers) {
    if (!std::isinf(options_.effort)) return;
    try {
      for (double effort = 8; is_out_of_work_ && best_.status == Status::kSolved; effort *= 8) {
        if (best_.is_proved()) return;
        const int rounds = best_.rounds;
        best_ = judge(table, offers, effort);
        best_.rounds = rounds;
      }
    } catch (const LimitReached&) {
      // The answer stands, without its proof.
      return;
    }
  }

  // Measures each player's gain against the table's equilibrium, and offers choices to add.
  MixedEquilibrium judge(const ChoiceTable& table, std::vector<std::vector<Vector>>& offers,
                         double effort) {
    const Vector unset(layout_.players());
    MixedEquilibrium now{Status::kSolved, table.profile(), unset, unset, unset, unset};
    is_out_of_work_ = false;
    for (int i = 0; i < layout_.players(); ++i) {
      const MixedStrategy& own = now.profile[i];
      const std::unique_ptr<PlayerProblem> problem = problem_against(model_, now.profile, i);
      const Vector costs = table.expected_costs(i);
      Index cheapest = 0;
      const double least = costs.minCoeff(&cheapest);
      const Regret found =
          regret_at(*problem, own.choices[cheapest], true, table.ranges()[i], effort);
      now.costs[i] = costs.dot(Vector::Map(own.probabilities.data(), costs.size()));
      const double in_table = std::max(0.0, now.costs[i] - least);
      now.gain[i] = in_table + found.at_least;
      now.bound[i] = may_prove_ ? in_table + found.at_most : kInfinity;
      now.allowed[i] = options_.tolerance * table.ranges()[i] + 64 * kEpsilon * std::abs(least);
      confirm(*problem, own.choices[cheapest], least, now.allowed[i]);
      is_out_of_work_ = is_out_of_work_ || found.doubt == Doubt::kOutOfWork;
      if (found.is_unbounded) {
        now.player = i;
        now.gain[i] = kInfinity;
      }
      // A gain is known to within a share, so one just inside the tolerance could not be proved.
      if (!(now.gain[i] <= (1 - 2 * kRoughGain) * now.allowed[i])) now.status = Status::kStalled;
      if (found.at_least > 0) offers[i].push_back(found.reply);
      add_midpoints(*problem, own, offers[i]);
    }
    if (now.player >= 0) now.status = Status::kUnbounded;
    return now;
  }

  // The recording must give the expected cost that the user's plain functions gave.
  static void confirm(PlayerProblem& problem, const Vector& choice, double cost, double allowed) {
    Vector rows(problem.layout().rows());
    const double error = std::abs(problem.evaluate(choice, 0, rows) - cost);
    if (problem.recording() != nullptr && !(error <= allowed + 1e-9 * (1 + std::abs(cost)))) {
      throw Untraceable("the recorded cost differs from that of the plain function");
    }
  }

  Model& model_;
  Functions& functions_;
  const Layout& layout_;
  const MixedOptions& options_;
  Deadline deadline_;
  Poll poll_;
  bool may_prove_;
  bool is_out_of_work_ = false;
  MixedEquilibrium best_;
};

}  // namespace

MixedEquilibrium find_mixed_equilibrium(Model& model, Functions& functions,
                                        const MixedOptions& options, const Poll& poll) {
  return DoubleOracle(model, functions, options, poll).run();
}

}  // namespace gne
