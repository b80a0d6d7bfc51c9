#include "certify/regret_judge.h"

#include "certify/reply_search.h"
#include "core/tasks.h"
#include "methods/deadline.h"
#include "methods/first_order.h"
#include "problem/player_sample.h"
#include "problem/rounding.h"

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

// The sizes of the equations at the unknowns `z`, which become the model's last point.
Vector equation_sizes(Model& model, const Vector& z) {
  Point point{z, {}};
  if (!model.residual(point.z, point.f)) return Vector::Constant(model.size(), kNaN);
  FirstOrderTest test;
  test.measure(model, point, model.jacobian());
  return test.sizes();
}

}  // namespace

double allowance_of(const PlayerProblem& problem, int players) {
  return std::max(kVerdictWork / std::max(players, 1),
                  kLeastWork + kLeastEvaluations * evaluation_work(problem));
}

RegretJudge::RegretJudge(Model& model, Vector z, bool is_stationary, RegretOptions options,
                         double effort, const Poll& poll, Vector sizes)
    : model_(model),
      z_(std::move(z)),
      is_stationary_(is_stationary),
      sizes_(std::move(sizes)),
      options_(std::move(options)),
      goes_on_to_proof_(std::isinf(effort)),
      effort_(goes_on_to_proof_ ? 1 : effort),
      poll_(poll) {
  const Layout& layout = model.layout();
  options_.is_verdict = true;
  options_.is_analytic = model.is_analytic();
  options_.seeks_proof = !layout.over_time.is_interpolated;
  if (sizes_.size() == 0 && layout.has_continuous()) {
    sizes_ = equation_sizes(model, model.unknowns_at(z_.head(model.variables())));
  }
}

Restrictions& RegretJudge::restrictions() {
  if (!restrictions_) {
    const int size = model_.variables();
    restrictions_ = model_.restrict_at(model_.unknowns_at(z_.head(size)).head(size));
  }
  return *restrictions_;
}

Vector RegretJudge::sizes_of_rows(int player, const PlayerProblem& problem) const {
  const Layout& layout = model_.layout();
  Vector sizes = Vector::Zero(problem.layout().rows());
  for (int k = 0; k < sizes.size() && sizes_.size() > 0; ++k) {
    // A problem without a graph has all the rows that bind the player.
    const int row = layout.row_binding(player, problem.bindings.empty() ? k : problem.bindings[k]);
    if (row < layout.rows()) sizes[k] = sizes_[layout.variables() + row];
  }
  return sizes;
}

// Threads may call this, once the restrictions exist.
RegretJudge::Measured RegretJudge::measure(int player, bool is_local_minimum, const Poll& poll) {
  const Layout& layout = model_.layout();
  poll();
  std::unique_lock lock(restricting_);
  const std::unique_ptr<PlayerProblem> problem = restrictions().problem_of(player);
  lock.unlock();
  Stationarity known{std::nullopt, is_local_minimum};
  known.row_sizes = sizes_of_rows(player, *problem);
  if (sizes_.size() > 0) {
    known.influences.resize(layout.variables_moved(player));
    for (int k = 0; k < known.influences.size(); ++k) {
      known.influences[k] = influence_of(layout, player, k, z_, sizes_);
    }
    known.influence = known.influences.sum();
  }
  if (is_stationary_) {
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
  options.row_errors = problem->layout().has_integers() ? problem->held_row_errors()
                                                        : kErrorOfIterate * known.row_sizes;
  Regret found = regret(*problem, entries_at(z_, layout.moved_by(player)), known, options, budget);
  if (found.doubt == Doubt::kNoGraph && model_.has_graph()) found.doubt = Doubt::kBranches;
  return {std::move(found), work - budget.left()};
}

Regret RegretJudge::regret_of(int player, bool is_local_minimum) {
  Measured measured = measure(player, is_local_minimum, poll_);
  work_done_ += measured.work;
  return std::move(measured.regret);
}

void RegretJudge::confirm_reply(int player, const Regret& found) {
  const Layout& layout = model_.layout();
  const Range own = layout.variables_of(player);
  const bool is_boxed = (layout.upper - layout.lower).segment(own.first, own.size).allFinite();
  // A reply that has run off to the end of the numbers may overflow in R.
  if (std::isnan(found.at_least) || (found.is_unbounded && !is_boxed)) return;
  restrictions().confirm_reply(player, found.reply);
}

void RegretJudge::judge(const std::vector<int>& players,
                        const std::function<bool(int)>& is_local_minimum,
                        const std::function<bool(int, const Regret&)>& hear) {
  std::vector<int> open;
  // Players are measured ahead of being heard, up to the first better reply: few callers go on.
  Index gains_heard = 0;
  // A call of the user's functions may read every variable, so a large game affords only some.
  const Index most_confirmed = PlayerSample(model_.layout()).size();
  const auto hear_all = [&](const std::vector<int>& round, int workers) {
    std::vector<Measured> batch(std::min(round.size(), workers > 1 ? kPlayersAtOnce : 1));
    for (std::size_t heard = 0; heard < round.size();) {
      const auto measure_next = [&](Index k, const Poll& poll) {
        const int player = round[heard + k];
        batch[k] = measure(player, is_local_minimum(player), poll);
        return gains_heard > 0 || !batch[k].regret.improves();
      };
      const auto wanted = static_cast<Index>(std::min(batch.size(), round.size() - heard));
      const Index measured = run_tasks(wanted, workers, poll_, measure_next);
      for (Index k = 0; k < measured; ++k) {
        const int player = round[heard++];
        work_done_ += batch[k].work;
        Regret& found = batch[k].regret;
        if (found.improves() && gains_heard++ < most_confirmed) confirm_reply(player, found);
        if (goes_on_to_proof_ && found.doubt == Doubt::kOutOfWork) {
          // Endless effort is never to blame. This stands unless the player is heard again.
          const bool goes_on = effort_ * kEffortGrowth < kMostEffort;
          found.doubt = goes_on ? Doubt::kOutOfTime : Doubt::kNoMethod;
          if (goes_on) open.push_back(player);
        }
        if (!hear(player, found)) return false;
      }
    }
    return true;
  };
  if (players.empty()) return;
  restrictions();
  if (!hear_all(players, model_.threads_for_players())) return;
  try {
    while (!open.empty()) {
      effort_ *= kEffortGrowth;
      // One at a time, so that each is heard before the time may be up.
      if (!hear_all(std::exchange(open, {}), 1)) return;
    }
  } catch (const LimitReached&) {
    // What was heard stands, without its proof.
    return;
  }
}

}  // namespace gne
