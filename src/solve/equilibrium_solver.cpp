#include "solve/equilibrium_solver.h"

#include "certify/regret_judge.h"
#include "problem/starts.h"
#include "solve/complete/box_list.h"
#include "solve/defined_start.h"
#include "solve/jumps.h"
#include "solve/own_start.h"

namespace gne {

namespace {

// Restarts end at this many iterations, well under the default limit, so that a hopeless game ends
// with a diagnosis. Their number times the unknowns is bounded too.
constexpr int kRestartIterations = 6000;
constexpr Index kRestartUnknowns = 12000;
constexpr Index kMostRestarts = 144;

}  // namespace

EquilibriumSolver::EquilibriumSolver(Model& model, const Poll& poll, PayoffTable table)
    : model_(model),
      poll_(poll),
      table_(std::move(table)),
      candidates_(model, context_),
      solution_(candidates_.solution) {
  context_.poll = [this] {
    poll_();
    check_time();
  };
}

// Nothing if the attempt would repeat an earlier one, or cannot succeed.
std::optional<Vector> EquilibriumSolver::origin_of(const Attempt& attempt) {
  const Layout& layout = model_.layout();
  const Index size = layout.variables();
  if (attempt.origin == Origin::kStart) return start_;
  if (!feasibility_ && layout.rows() > 0 && candidates_.refusals().empty()) {
    feasibility_ = find_feasible_point(model_, start_.head(size), 1, context_.poll);
  }
  if (attempt.origin == Origin::kFeasible) {
    const bool is_found = feasibility_ && !std::isnan(feasibility_->at_least);
    return is_found ? model_.unknowns_at(feasibility_->reply) : start_;
  }
  if (attempt.origin == Origin::kOwn) {
    const std::optional<Vector> own =
        is_own_start_ ? std::nullopt : own_start(model_, table_, Vector(), context_);
    return own ? std::optional(model_.unknowns_at(*own)) : std::nullopt;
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

Outcome EquilibriumSolver::run_attempt(const Attempt& attempt, ReplyDynamics& replies) {
  if (attempt.origin == Origin::kHere) return candidates_.by_newton_from_start(attempt.steps);
  const std::optional<Vector> z = origin_of(attempt);
  const bool is_infeasible = feasibility_ && feasibility_->is_certified;
  if (!z || is_infeasible || (!candidates_.has_work(1) && !candidates_.refusals().empty())) {
    return Outcome::kFailed;
  }
  switch (attempt.tactic) {
    case Tactic::kNewton:
      return candidates_.by_newton(*z, attempt.steps);
    case Tactic::kKinks:
      return candidates_.on_kinks(*z, attempt.steps, attempt.interior);
    case Tactic::kValues:
      return candidates_.by_values(*z);
    case Tactic::kTips:
      return candidates_.on_tips(*z);
    case Tactic::kInterior:
      return candidates_.by_interior_point(*z, attempt.interior);
    case Tactic::kGradients:
      return candidates_.by_gradient_flow(*z, attempt.steps);
    default:
      return replies.has_work() ? replies.play_from(*z, attempt.steps) : Outcome::kFailed;
  }
}

bool EquilibriumSolver::run_attempts(ReplyDynamics& replies) {
  const auto succeeds = [&](const Attempt& attempt) {
    const Outcome outcome = run_attempt(attempt, replies);
    if (outcome != Outcome::kRefused) return outcome == Outcome::kSolved;
    return replies.play_after_refusal(attempt.tactic == Tactic::kReplies ? attempt.steps
                                                                         : kRoundsAfterRefusal);
  };
  if (std::any_of(kFirstAttempts.begin(), kFirstAttempts.end(), succeeds)) return true;
  const Index restarts = std::clamp<Index>(
      std::min(kRestartUnknowns / model_.size(), kMostRestarts) / model_.precision().cost, 3,
      kMostRestarts);
  for (Index k = 0; k < restarts && context_.log.iterations() < kRestartIterations; ++k) {
    if (!candidates_.has_work(1)) break;
    if (succeeds(kRestarts[k % kRestarts.size()])) return true;
  }
  return false;
}

void EquilibriumSolver::show_best_point() {
  solution_.point.z = context_.log.history().empty() ? start_ : context_.log.best();
}

// The regret of the first player whose cost falls without end from z, who is then at fault.
std::optional<Regret> EquilibriumSolver::find_endless_gain(const Vector& z, bool needs_proof) {
  RegretJudge judge(model_, z.head(model_.variables()), false, {1e-6, kRoughGain}, 0.1,
                    context_.poll);
  for (int player = 0; player < model_.layout().players(); ++player) {
    Regret found = judge.regret_of(player);
    const bool is_endless = needs_proof ? found.is_unbounded && found.is_certified
                                        : found.is_unbounded || found.is_saturated;
    if (!is_endless) continue;
    solution_.player = player;
    return found;
  }
  return std::nullopt;
}

// Sets the point to show, and who is at fault.
Status EquilibriumSolver::explain_stall() {
  Vector& z = solution_.point.z;
  const auto is_far = [&] { return z.norm() >= 100 * (1 + start_.norm()); };
  if (!candidates_.refusals().empty()) {
    const Certificate& last = candidates_.refusals().back().certificate;
    z = candidates_.refusals().back().z;
    solution_.player = last.player;
    solution_.gain = last.gain;
    if (last.verdict == Verdict::kUndefined) return Status::kUndefined;
    if (last.verdict == Verdict::kNoBestReply) {
      return solution_.claim(Status::kUnbounded, last.is_certified);
    }
    // A point so far out may be only where endless replies from the start have led.
    if (!is_far() || !find_endless_gain(start_, true)) return Status::kNotEquilibrium;
    z = start_;
    return Status::kUnbounded;
  }
  if (feasibility_ && std::isnan(feasibility_->at_least)) {
    z = model_.unknowns_at(feasibility_->reply);
    return solution_.claim(Status::kInfeasible, feasibility_->is_certified);
  }
  // The best point may be so far out that the cost no longer changes in floating point.
  std::optional<Regret> endless = find_endless_gain(z, false);
  if (!endless && is_far()) endless = find_endless_gain(start_, false);
  return endless ? solution_.claim(Status::kUnbounded, endless->is_certified) : Status::kStalled;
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
  const bool blames_rows =
      status == Status::kInfeasible || solution_.suspected == Status::kInfeasible;
  for (Index k = blames_rows ? layout.variables() : 0; k < model_.size(); ++k) {
    const double off = natural_residual(model_, point, log.scaling(), k);
    if (off > solution_.residual) {
      solution_.residual = off;
      solution_.worst = k;
    }
  }
}

Status EquilibriumSolver::search(ConstVectorRef given, bool local) {
  const std::optional<Vector> own =
      local ? std::nullopt : own_start(model_, table_, given, context_);
  is_own_start_ = own.has_value();
  if (own) start_ = model_.unknowns_at(*own);
  Point& point = candidates_.start();
  if (!find_defined_start(model_, start_, point, context_.poll)) {
    show_best_point();
    return Status::kUndefined;
  }
  start_ = point.z;
  candidates_.measure_start();
  context_.start_size = start_.head(model_.variables()).cwiseAbs().maxCoeff();
  context_.log.begin_at(model_, point, candidates_.scaling());

  ReplyDynamics replies(candidates_);
  if (local ? run_attempt(kLocalAttempt, replies) != Outcome::kSolved : !run_attempts(replies)) {
    show_best_point();
    return local ? Status::kStalled : explain_stall();
  }
  if (given.size() == 0 && !own && solution_.stability == Stability::kUnstable) {
    replies.seek_stable_answer();
  }
  return Status::kSolved;
}

const Solution& EquilibriumSolver::solve(ConstVectorRef given, const SolveOptions& options,
                                         bool local) {
  // A point of the model whose kinks are relaxed has further unknowns.
  const auto start = given.head(std::min(given.size(), model_.size()));
  context_.tolerance = options.tolerance;
  context_.steps.reset(model_.layout().rows(), options.threads, &context_.poll);
  start_.setZero(model_.size());
  start_.head(start.size()) = start;
  if (start.size() == 0) start_.head(model_.variables()) = default_start(model_.layout());
  model_.project(start_);
  candidates_.reset(options);
  feasibility_.reset();
  restarts_ = 0;
  Status& status = solution_.status;
  try {
    const RunningLog running(context_.log, options);
    status = search(start, local);
    if (options.searches_boxes && !local)
      settle_by_boxes(model_, options, context_.poll, solution_);
  } catch (const LimitReached& limit) {
    status = limit.of_time ? Status::kTimeLimit : Status::kIterationLimit;
    show_best_point();
  }
  if (status != Status::kSolved && !(local && status == Status::kStalled)) describe_failure(status);
  return solution_;
}

}  // namespace gne
