#include "certify/regret_judge.h"

#include "certify/reply_search.h"
#include "certify/unboundedness.h"
#include "core/spread.h"
#include "core/tasks.h"
#include "methods/iteration_log.h"

namespace gne {

namespace {

// The players share the first. Each gets at least the second, and so many evaluations of its own
// problem as the third, which is enough for a convex one.
constexpr double kVerdictWork = 1e8;
constexpr double kLeastWork = 2e5;
constexpr double kLeastEvaluations = 3000;
constexpr double kEffortGrowth = 8;
constexpr double kMostEffort = 1e9;
constexpr std::size_t kPlayersAtOnce = 4096;
constexpr double kRivalsMove = 1e-3;
constexpr double kNoiseMargin = 8;
// Of a value taken just inside a bound.
constexpr double kErrorOfLimit = 1e-20;

}  // namespace

Vector row_errors(Model& model) {
  const Vector errors = kNoiseMargin * model.layout().row_values(model.noise()).cwiseAbs();
  return errors.array().isFinite().select(errors, 0).array() +
         (model.is_limit() ? kErrorOfLimit : 0);
}

double allowance_of(const PlayerProblem& problem, int players) {
  return std::max(kVerdictWork / std::max(players, 1),
                  kLeastWork + kLeastEvaluations * evaluation_work(problem));
}

RegretJudge::RegretJudge(Model& model, Vector z, bool is_stationary, RegretOptions options,
                         double effort, const Poll& poll)
    : model_(model),
      z_(std::move(z)),
      is_stationary_(is_stationary),
      has_continuous_(model.layout().has_continuous()),
      options_(options),
      goes_on_to_proof_(std::isinf(effort)),
      effort_(goes_on_to_proof_ ? 1 : effort),
      poll_(poll) {
  const double largest = z_.head(model.variables()).cwiseAbs().maxCoeff();
  options_.fallback_unit = largest > 0 ? largest : 1;
  if (model.layout().has_integers() && model.layout().rows() > 0 && model.has_graph()) {
    Vector f;
    model.residual(model.unknowns_at(z_.head(model.variables())), f);
    row_errors_ = row_errors(model);
  }
}

Restrictions& RegretJudge::held_at(int side) {
  std::unique_ptr<Restrictions>& restrictions = restrictions_[side];
  if (!restrictions) {
    const double shift = side == 0 ? 0 : (side == 1 ? kRivalsMove : -kRivalsMove);
    Vector moved = z_.head(model_.variables());
    for (Index j = 0; j < moved.size(); ++j) {
      if (!model_.layout().is_integer(static_cast<int>(j))) moved[j] *= 1 + shift * wobble(j);
    }
    restrictions = model_.restrict_at(model_.unknowns_at(moved).head(moved.size()));
  }
  return *restrictions;
}

// Threads may call this, once the game is held at that side.
RegretJudge::Measured RegretJudge::measure(int player, int side, bool is_local_minimum,
                                           const Poll& poll) {
  const Layout& layout = model_.layout();
  poll();
  std::unique_lock lock(restricting_);
  const std::unique_ptr<PlayerProblem> problem = held_at(side).problem_of(player);
  lock.unlock();
  Stationarity known{std::nullopt, is_local_minimum};
  if (side == 0 && is_stationary_) {
    Vector& multipliers = known.multipliers.emplace(problem->bindings.size());
    for (Index row = 0; row < multipliers.size(); ++row) {
      const int k = problem->bindings[row];
      multipliers[row] =
          z_[layout.multiplier_binding(player, k)] / layout.weight_binding(player, k);
    }
  }
  const double work = effort_ * allowance_of(*problem, layout.players());
  Budget budget(work, poll);
  RegretOptions options = options_;
  if (row_errors_.size() > 0) {
    options.row_errors.resize(static_cast<Index>(problem->bindings.size()));
    for (Index row = 0; row < options.row_errors.size(); ++row) {
      options.row_errors[row] = row_errors_[layout.row_binding(player, problem->bindings[row])];
    }
  }
  const Vector choice = entries_at(z_, layout.moved_by(player));
  Regret found = regret(*problem, choice, known, options, budget);
  if (found.doubt == Doubt::kNoGraph && model_.has_graph()) found.doubt = Doubt::kBranches;
  found.is_saturated = known.multipliers && model_.is_analytic() &&
                       (gne::is_saturated(*problem, choice,
                                          found.doubt == Doubt::kOutOfWork && !found.is_proved()) ||
                        (found.reply != choice && gne::is_saturated(*problem, found.reply)));
  return {std::move(found), work - budget.left()};
}

// The gain that an error within the tolerance in the rivals' choices would explain. A player who
// is indifferent, as in a mixed strategy, has no cost variation of its own to judge a gain by.
double RegretJudge::gain_from_rivals_error(int player, const Regret& found) {
  const Vector choice = entries_at(z_, model_.layout().moved_by(player));
  // A small choice may be held by a constraint that the rivals move, if only by their rounding.
  const bool barely_moves =
      (found.reply - choice).cwiseAbs().maxCoeff() <= options_.tolerance * options_.fallback_unit;
  std::array<double, 2> changes{};
  for (const int side : {1, 2}) {
    const std::unique_ptr<Functions> problem = held_at(side).problem_of(player);
    Vector rows(problem->layout().rows());
    const double gain =
        problem->evaluate(choice, 0, rows) - problem->evaluate(found.reply, 0, rows);
    changes[side - 1] = std::abs(gain - found.at_least);
  }
  double change = std::fmin(changes[0], changes[1]);
  for (int side = 1; side <= 2 && barely_moves; ++side) {
    const Measured moved = measure(player, side, false, poll_);
    work_done_ += moved.work;
    change = std::fmax(change, moved.regret.at_least);
  }
  return std::isfinite(change) ? change * std::min(0.1, options_.tolerance / kRivalsMove) : 0;
}

Regret RegretJudge::conclude(int player, Measured measured) {
  work_done_ += measured.work;
  Regret found = std::move(measured.regret);
  const bool has_rivals = model_.layout().variables_moved(player) < model_.variables();
  const bool may_matter = found.improves() || (!found.is_proved() && std::isfinite(found.at_most));
  if (has_rivals && has_continuous_ && std::isfinite(found.at_least) && found.at_least > 0 &&
      may_matter) {
    found.negligible += gain_from_rivals_error(player, found);
  }
  if (found.is_unbounded && found.improves()) found.at_least = kInfinity;
  if (found.is_proved() || found.improves()) found.doubt = Doubt::kNone;
  return found;
}

Regret RegretJudge::regret_of(int player, bool is_local_minimum) {
  return conclude(player, measure(player, 0, is_local_minimum, poll_));
}

void RegretJudge::judge(const std::vector<int>& players,
                        const std::function<bool(int)>& is_local_minimum,
                        const std::function<bool(int, const Regret&)>& hear) {
  std::vector<int> open;
  // Players are measured ahead of being heard, up to the first better reply: few callers go on.
  bool has_heard_gain = false;
  const auto hear_all = [&](const std::vector<int>& round, int workers) {
    std::vector<Measured> batch(std::min(round.size(), workers > 1 ? kPlayersAtOnce : 1));
    for (std::size_t heard = 0; heard < round.size();) {
      const auto measure_next = [&](Index k, const Poll& poll) {
        const int player = round[heard + k];
        batch[k] = measure(player, 0, is_local_minimum(player), poll);
        return has_heard_gain || !batch[k].regret.improves();
      };
      const auto wanted = static_cast<Index>(std::min(batch.size(), round.size() - heard));
      const Index measured = run_tasks(wanted, workers, poll_, measure_next);
      for (Index k = 0; k < measured; ++k) {
        const int player = round[heard++];
        has_heard_gain = has_heard_gain || batch[k].regret.improves();
        const Regret found = conclude(player, std::move(batch[k]));
        if (found.doubt == Doubt::kOutOfWork) open.push_back(player);
        if (!hear(player, found)) return false;
      }
    }
    return true;
  };
  if (players.empty()) return;
  held_at(0);
  if (!hear_all(players, model_.threads_for_players()) || !goes_on_to_proof_) return;
  try {
    while (!open.empty() && (effort_ *= kEffortGrowth) < kMostEffort) {
      // One at a time, so that each is heard before the time may be up.
      if (!hear_all(std::exchange(open, {}), 1)) return;
    }
  } catch (const LimitReached&) {
    // What was heard stands, without its proof.
    return;
  }
}

bool RegretJudge::is_saturated(int player, const Vector& choice) {
  return model_.is_analytic() && gne::is_saturated(*held_at(0).problem_of(player), choice);
}

}  // namespace gne
