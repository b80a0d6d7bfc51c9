#include "solve/equilibrium_solver.h"

#include "certify/regret_judge.h"
#include "certify/verify.h"
#include "core/spread.h"
#include "problem/starts.h"
#include "solve/complete/box_list.h"
#include "solve/defined_start.h"
#include "solve/jumps.h"
#include "solve/over_time/longer_games.h"
#include "solve/reply_dynamics.h"

namespace gne {

namespace {

constexpr int kFinishingIterations = 40;
// Restarts end at this many iterations, well under the default limit, so that a hopeless game ends
// with a diagnosis. Their number times the unknowns is bounded too.
constexpr int kRestartIterations = 6000;
constexpr Index kRestartUnknowns = 12000;
constexpr Index kMostRestarts = 144;
// What verdicts and best replies may cost in all, at an effort of 1, before restarts end.
constexpr double kReplyWork = 6e8;
constexpr double kLeastEffort = 0.05;  // as which a smaller one counts there
// Rounds of replies begin with the first tolerance, and take the second when nobody moves.
constexpr double kCoarseReplies = 1e-7;
constexpr double kFineReplies = 1e-14;
// To leave an unstable answer, the players are moved by this part of their choices. Each round then
// takes them half of the way to their replies, for at most so many rounds, and so many turns.
constexpr double kFirstEscape = 0.02;
constexpr int kMostGradualRounds = 256;
constexpr int kMostGradualTurns = 4096;
// The relative distance at which two points are taken for the same.
constexpr double kSamePoint = 1e-13;

bool is_same_point(ConstVectorRef a, ConstVectorRef b) {
  return ((a - b).array().abs() <= kSamePoint * a.array().abs()).all();
}

}  // namespace

EquilibriumSolver::EquilibriumSolver(Model& model, const Poll& poll)
    : model_(model), poll_(poll), methods_(model, context_) {
  context_.poll = [this] {
    poll_();
    check_time();
  };
}

void EquilibriumSolver::check_time() const {
  if (options_ != nullptr) context_.log.check_time();
}

// Far enough along a flat direction, any residual is lost in rounding without having shrunk.
bool EquilibriumSolver::has_only_drifted() const {
  const std::vector<Iteration>& history = context_.log.history();
  const Index variables = model_.variables();
  return history.back().residual > 0.1 * history.front().residual &&
         (point_.z.head(variables).array().abs() >
          100 * context_.log.scaling().unit.head(variables).array())
             .any();
}

bool EquilibriumSolver::was_refused(const Vector& z) const {
  const Index variables = model_.variables();
  return std::any_of(refusals_.begin(), refusals_.end(), [&](const Refusal& refusal) {
    return z.head(variables) == refusal.z.head(variables) ||
           (model_.is_analytic() && refusal.certificate.verdict == Verdict::kBetterReply &&
            is_same_point(z.head(variables), refusal.z.head(variables)));
  });
}

// Newton's method from point_, which is the model's last point, and then the certificate.
bool EquilibriumSolver::finish(Methods& methods, const Scaling& scaling, int max_iterations) {
  if (!methods.newton.run(point_, scaling, max_iterations)) return false;
  if ((!methods.newton.has_settled() && has_only_drifted()) || was_refused(point_.z)) return false;
  // The certificate moves the model away from this Jacobian.
  StabilityReport stability;
  if (options_->stability != StabilityUse::kIgnore) {
    stability = stability_at(methods.model, point_, *methods.newton.jacobian);
  }
  if (wants_stable_ && stability.verdict != Stability::kStable) return false;
  // The first verdict on a game reads its whole graph, and needs the room.
  if (!std::exchange(has_judged_, true)) context_.steps.release_if_large();
  Certificate certificate =
      methods.certifier.check(point_, *methods.newton.jacobian, methods.newton.test,
                              context_.log.scaling().unit, *options_, context_.poll);
  reply_work_ += certificate.work;
  if (certificate.verdict == Verdict::kEquilibrium) {
    solution_.point.z = point_.z.head(model_.size());
    solution_.point.f = point_.f.head(model_.size());
    solution_.costs = methods.certifier.costs;
    solution_.residual = certificate.residual;
    solution_.unproved = std::move(certificate.unproved);
    solution_.stability = stability.verdict;
    escape_ = std::move(stability.escape);
    return true;
  }
  if (certificate.verdict != Verdict::kNearSingularity) {
    refusals_.push_back({point_.z.head(model_.size()), std::move(certificate)});
    is_refusal_new_ = true;
  }
  return false;
}

// Makes z the model's last point, and finds units there.
bool EquilibriumSolver::begin_at(Methods& methods, const Vector& z, Scaling& scaling) {
  point_.z = z;
  if (!methods.model.residual(point_.z, point_.f)) return false;
  estimate_scaling(methods.model, point_, methods.model.jacobian(), scaling);
  return true;
}

// From point_ and scaling_, as begin_at() leaves them.
bool EquilibriumSolver::run_newton(Methods& methods, int max_iterations) {
  const HeldOnJumps held(methods.model, point_.z, context_.poll);
  return finish(methods, scaling_, max_iterations);
}

bool EquilibriumSolver::newton_from(Methods& methods, const Vector& z, int max_iterations) {
  return begin_at(methods, z, scaling_) && run_newton(methods, max_iterations);
}

bool EquilibriumSolver::interior_from(Methods& methods, const Vector& z,
                                      const InteriorSettings& settings) {
  Scaling scaling;
  bool solved = false;
  if (!begin_at(methods, z, scaling)) return false;
  methods.interior.run(z, scaling, settings, [&](Vector& near, const Scaling& units) {
    point_.z = near;
    solved =
        methods.model.residual(point_.z, point_.f) && finish(methods, units, kFinishingIterations);
    return solved || is_refusal_new_;
  });
  return solved;
}

bool EquilibriumSolver::gradients_from(const Vector& z, int max_iterations) {
  return begin_at(methods_, z, scaling_) &&
         methods_.newton.follow_gradients(point_, scaling_,
                                          max_iterations / model_.precision().cost) &&
         finish(methods_, scaling_, kFinishingIterations);
}

bool EquilibriumSolver::on_kinks(const Vector& z, const Attempt& attempt) {
  if (!relaxed_) relaxed_ = model_.relax_kinks();
  if (!relaxed_) return false;
  Methods methods(*relaxed_, context_);
  Vector extended = Vector::Constant(relaxed_->size(), 0.5);
  extended.head(z.size()) = z;
  return newton_from(methods, extended, attempt.steps) ||
         interior_from(methods, extended, attempt.interior);
}

// A kink made by `if`, or inside code that cannot be traced, has no first-order condition to
// meet. There, nobody having a better reply is the whole test. It cannot price a constraint, so
// no shared one may bind, and the multipliers of a player's own are not known.
bool EquilibriumSolver::accept_by_values(const Vector& x) {
  const Layout& layout = model_.layout();
  Point point{model_.unknowns_at(x), {}};
  if (wants_stable_ || layout.unowned > 0) return false;
  if (!model_.residual(point.z, point.f) || !model_.near_switch()) return false;
  FirstOrderTest test;
  test.measure(model_, point, model_.jacobian());
  for (int row = 0; row < layout.rows(); ++row) {
    const Index k = layout.variables() + row;
    if (!layout.is_equality(row) && point.f[k] > 1e-6 * test.sizes()[k]) continue;
    if (layout.owner_of_row(row) < 0) return false;
    point.z[k] = kNaN;
  }
  model_.costs(solution_.costs);
  if (!model_.confirm(point.f, solution_.costs, solution_.costs.cwiseAbs(), test.sizes()))
    return false;
  const Verification found =
      verify(model_, x, {1e-3 * options_->tolerance, options_->effort, true}, context_.poll);
  if (!found.ok) return false;
  for (int player = 0; player < layout.players(); ++player) {
    const Doubt doubt = found.doubts[player];
    if (doubt != Doubt::kNone) solution_.unproved.push_back({player, doubt});
  }
  solution_.point = std::move(point);
  return true;
}

// Replies get half of the work, so that the other attempts can go on without them.
bool EquilibriumSolver::has_work(bool for_replies) const {
  // The answer of a game over time has left its grid, which no other attempt can mend.
  const bool has_left_grid = model_.layout().over_time.is_interpolated && !refusals_.empty() &&
                             refusals_.front().certificate.verdict == Verdict::kUndefined;
  if (has_left_grid) return false;
  return reply_work_ <=
         (for_replies ? 0.5 : 1) * kReplyWork * std::max(kLeastEffort, options_->effort);
}

// Replies settle who is in a market and in which valley, and Newton's method then finds the rest.
bool EquilibriumSolver::replies_from(const Vector& z, int rounds) {
  Vector x = z.head(model_.variables());
  RoundOptions how{1, kCoarseReplies, std::isinf(options_->effort) ? 1 : options_->effort};
  for (int count = 0; count < rounds; ++count) {
    context_.log.allow_iteration();
    // Some later rounds go only part of the way, which breaks cycles.
    how.length = count < 4 || count % 3 != 1 ? 1 : 0.3 + 0.4 * patternless(count);
    const Round round = play_round(model_, x, how, context_.poll);
    reply_work_ += round.work;
    Point reached{model_.unknowns_at(x), {}};
    if (!model_.residual(reached.z, reached.f)) return false;
    context_.log.record(Method::kBestReply, reached);
    const bool is_last = !round.has_moved || count + 1 == rounds || !has_work(true);
    if (count > 3 && count % 4 != 0 && !is_last) continue;
    is_refusal_new_ = false;
    if (newton_from(methods_, reached.z, kFinishingIterations)) return true;
    if (is_refusal_new_ && has_work(true)) return false;
    is_refusal_new_ = false;
    if ((count == 1 || (is_last && rounds > 1)) &&
        (on_kinks(reached.z, kKinkAttempt) || interior_from(methods_, reached.z, kBold))) {
      return true;
    }
    is_refusal_new_ = false;
    if (!round.has_moved && std::exchange(how.tolerance, kFineReplies) != kFineReplies) {
      rounds = std::max(rounds, count + 1 + kFinishingIterations);
    } else if (is_last) {
      return !round.has_moved && accept_by_values(x);
    }
  }
  return false;
}

// Newton's method tries to finish after 4, 8, 16 and so on rounds of gradual local replies.
bool EquilibriumSolver::follow_replies_from(Vector x) {
  const int rounds = std::min(kMostGradualRounds, kMostGradualTurns / model_.layout().players());
  for (int count = 1; count <= rounds; ++count) {
    context_.log.allow_iteration();
    const Round round = play_round(model_, x, {0.5, kFineReplies, 0}, context_.poll);
    Point reached{model_.unknowns_at(x), {}};
    if (!model_.residual(reached.z, reached.f)) return false;
    context_.log.record(Method::kBestReply, reached);
    if (round.has_moved && count < rounds && (count < 4 || (count & (count - 1)) != 0)) continue;
    is_refusal_new_ = false;
    if (newton_from(methods_, reached.z, kFinishingIterations)) return true;
    if (is_refusal_new_) return replies_from(after_refusal(), kRoundsAfterRefusal);
    if (!round.has_moved) return on_kinks(reached.z, kKinkAttempt);
  }
  return false;
}

// Leaves an unstable answer to either side. It stands if neither leads to a stable one.
void EquilibriumSolver::seek_stable_answer() {
  const Solution unstable = solution_;
  const int iterations = context_.log.iterations();
  const Vector x = unstable.point.z.head(model_.variables());
  const Vector step = kFirstEscape / escape_.cwiseQuotient(sizes_of(x)).cwiseAbs().maxCoeff() *
                      (escape_.sum() < 0 ? -1 : 1) * escape_;
  const auto leaves_by = [&](const Vector& move) {
    const Vector moved = model_.unknowns_at(x + move).head(x.size());
    return moved != x && follow_replies_from(moved);
  };
  wants_stable_ = true;
  try {
    if (leaves_by(step) || leaves_by(-step)) return;
  } catch (const LimitReached&) {
    // The limits end only this search, since there is an answer.
  }
  solution_ = unstable;
  context_.log.rewind(iterations);
}

// Nothing if the attempt would repeat an earlier one, or cannot succeed.
std::optional<Vector> EquilibriumSolver::origin_of(const Attempt& attempt) {
  const Layout& layout = model_.layout();
  const Index size = layout.variables();
  if (attempt.origin == Origin::kStart) return start_;
  if (!feasibility_ && layout.rows() > 0 && refusals_.empty()) {
    feasibility_ = find_feasible_point(model_, start_.head(size), 1, context_.poll);
  }
  if (attempt.origin == Origin::kFeasible) {
    const bool is_found = feasibility_ && !std::isnan(feasibility_->at_least);
    return is_found ? model_.unknowns_at(feasibility_->reply) : start_;
  }
  if (attempt.origin == Origin::kDefault) {
    const Vector z = model_.unknowns_at(default_start(layout));
    return z == start_ ? std::nullopt : std::optional(z);
  }
  const auto unit = context_.log.scaling().unit.head(size);
  const auto best = context_.log.best().head(size);
  const int index = restarts_++;
  // The table has an even number of rows, each of which should see both kinds.
  const bool is_near_start = (index + index / static_cast<int>(kRestarts.size())) % 2 == 0;
  const Vector x =
      is_near_start ? spread_start(layout, start_.head(size), unit, index / 2)
                    : spread_start(layout, best, best.cwiseAbs().cwiseMax(1e-3 * unit), index / 2);
  return model_.unknowns_at(attempt.origin == Origin::kFaces ? onto_faces(layout, x, index) : x);
}

bool EquilibriumSolver::run_attempt(const Attempt& attempt) {
  if (attempt.origin == Origin::kHere) return run_newton(methods_, attempt.steps);
  const std::optional<Vector> z = origin_of(attempt);
  if (!z || (!has_work(false) && !refusals_.empty()) ||
      (feasibility_ && feasibility_->is_certified))
    return false;
  switch (attempt.tactic) {
    case Tactic::kNewton:
      return newton_from(methods_, *z, attempt.steps);
    case Tactic::kKinks:
      return on_kinks(*z, attempt);
    case Tactic::kInterior:
      return interior_from(methods_, *z, attempt.interior);
    case Tactic::kGradients:
      return gradients_from(*z, attempt.steps);
    default:
      return has_work(true) && replies_from(*z, attempt.steps);
  }
}

// The last point refused, with the reply that refuted it: a round has less work, and might miss it.
Vector EquilibriumSolver::after_refusal() const {
  Vector z = refusals_.back().z;
  const Certificate& why = refusals_.back().certificate;
  if (why.reply.size() > 0) set_entries(z, model_.layout().moved_by(why.player), why.reply);
  return z;
}

bool EquilibriumSolver::run_attempts() {
  const auto succeeds = [this](const Attempt& attempt) {
    if (run_attempt(attempt)) return true;
    const int rounds = attempt.tactic == Tactic::kReplies ? attempt.steps : kRoundsAfterRefusal;
    // Each new refusal is a new set of entrants or valleys, and so is progress.
    while (std::exchange(is_refusal_new_, false) && has_work(true)) {
      if (replies_from(after_refusal(), rounds)) return true;
    }
    return false;
  };
  if (std::any_of(kFirstAttempts.begin(), kFirstAttempts.end(), succeeds)) return true;
  const Index restarts = std::clamp<Index>(
      std::min(kRestartUnknowns / model_.size(), kMostRestarts) / model_.precision().cost, 3,
      kMostRestarts);
  for (Index k = 0; k < restarts && context_.log.iterations() < kRestartIterations; ++k) {
    if (!has_work(false)) break;
    if (succeeds(kRestarts[k % kRestarts.size()])) return true;
  }
  return false;
}

// Sets the point to show, and who is at fault.
Status EquilibriumSolver::explain_stall() {
  Vector& z = solution_.point.z;
  if (!refusals_.empty()) {
    const Certificate& last = refusals_.back().certificate;
    z = refusals_.back().z;
    solution_.player = last.player;
    solution_.gain = last.gain;
    solution_.is_certified = last.is_certified;
    if (last.verdict == Verdict::kUndefined) return Status::kUndefined;
    return last.verdict == Verdict::kNoBestReply ? Status::kUnbounded : Status::kNotEquilibrium;
  }
  if (feasibility_ && std::isnan(feasibility_->at_least)) {
    z = model_.unknowns_at(feasibility_->reply);
    solution_.is_certified = feasibility_->is_certified;
    return Status::kInfeasible;
  }
  // The best point may be so far out that the cost no longer changes in floating point.
  const bool is_far = z.norm() >= 100 * (1 + start_.norm());
  for (const Vector* point : {&z, &start_}) {
    RegretJudge judge(model_, point->head(model_.variables()), false, {1e-6, kRoughGain}, 0.1,
                      context_.poll);
    for (int player = 0; player < model_.layout().players(); ++player) {
      const Regret found = judge.regret_of(player);
      if (!found.is_unbounded && !found.is_saturated) continue;
      solution_.player = player;
      solution_.is_certified = found.is_certified;
      return Status::kUnbounded;
    }
    if (!is_far) break;
  }
  return Status::kStalled;
}

void EquilibriumSolver::describe_failure(Status status) {
  const Layout& layout = model_.layout();
  const IterationLog& log = context_.log;
  Point& point = solution_.point;
  // Numerical derivatives take long, and the time is up.
  if (status == Status::kTimeLimit && !model_.has_graph() && log.history().empty()) {
    point.f.setConstant(model_.size(), kNaN);
    solution_.costs.setConstant(layout.players(), kNaN);
    return;
  }
  const bool defined = model_.residual(point.z, point.f);
  model_.costs(solution_.costs);
  if (!defined || log.history().empty()) {
    (!point.f.array().isFinite()).cast<int>().maxCoeff(&solution_.worst);
    return;
  }
  solution_.residual = -1;
  for (Index k = status == Status::kInfeasible ? layout.variables() : 0; k < model_.size(); ++k) {
    const double off = natural_residual(model_, point, log.scaling(), k);
    if (off > solution_.residual) {
      solution_.residual = off;
      solution_.worst = k;
    }
  }
}

const Solution& EquilibriumSolver::solve(ConstVectorRef start, const SolveOptions& options,
                                         bool local) {
  context_.tolerance = options.tolerance;
  context_.log.start(options);
  context_.steps.reset(model_.layout().rows(), options.threads, &context_.poll);
  start_.setZero(model_.size());
  start_.head(start.size()) = start;
  model_.project(start_);
  solution_.residual = solution_.gain = kNaN;
  solution_.player = -1;
  solution_.worst = -1;
  solution_.is_certified = is_refusal_new_ = wants_stable_ = false;
  solution_.stability = Stability::kUnknown;
  solution_.unproved.clear();
  refusals_.clear();
  feasibility_.reset();
  relaxed_.reset();
  restarts_ = 0;
  reply_work_ = 0;

  const auto show_best_point = [this] {
    solution_.point.z = context_.log.history().empty() ? start_ : context_.log.best();
  };
  Status& status = solution_.status = Status::kUndefined;
  options_ = &options;
  try {
    if (find_defined_start(model_, start_, point_, context_.poll)) {
      start_ = point_.z;
      context_.start_size = start_.head(model_.variables()).cwiseAbs().maxCoeff();
      estimate_scaling(model_, point_, model_.jacobian(), scaling_);
      context_.log.begin_at(model_, point_, scaling_);
      if (!local && start_over_time(model_, start, point_, context_)) {
        start_ = point_.z;
        begin_at(methods_, start_, scaling_);
      }
      const bool solved = local ? run_attempt(kLocalAttempt) : run_attempts();
      status = solved ? Status::kSolved : Status::kStalled;
    }
    if (options.stability == StabilityUse::kPrefer && solution_.stability == Stability::kUnstable) {
      seek_stable_answer();
    }
    if (status != Status::kSolved) show_best_point();
    if (status == Status::kStalled && !local) status = explain_stall();
    if (options.searches_boxes && !local)
      settle_by_boxes(model_, options, context_.poll, solution_);
  } catch (const LimitReached& limit) {
    status = limit.of_time ? Status::kTimeLimit : Status::kIterationLimit;
    show_best_point();
  } catch (...) {
    options_ = nullptr;
    throw;
  }
  options_ = nullptr;
  if (status != Status::kSolved && !(local && status == Status::kStalled)) describe_failure(status);
  return solution_;
}

}  // namespace gne
