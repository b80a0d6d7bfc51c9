#include "solve/candidates.h"

#include "certify/verify.h"
#include "solve/jumps.h"
#include "solve/tips.h"

namespace gne {

namespace {

// What verdicts and best replies may cost in all, at an effort of 1.
constexpr double kReplyWork = 6e8;
constexpr double kLeastEffort = 0.05;  // a smaller one counts as this
// A gain within so many times the residual may be due to it, and is given so many more tries.
constexpr double kResidualMargin = 1e3;
constexpr int kMostPolishes = 2;
// The relative distance at which two points are taken for the same.
constexpr double kSamePoint = 1e-13;

bool is_same_point(ConstVectorRef a, ConstVectorRef b) {
  return ((a - b).array().abs() <= kSamePoint * a.array().abs()).all();
}

}  // namespace

void Candidates::reset(const SolveOptions& options) {
  options_ = &options;
  solution.clear();
  wants_stable = false;
  refusals_.clear();
  relaxed_.reset();
  work_ = 0;
}

bool Candidates::has_work(double share) const {
  // The answer of a game over time has left its grid, which no other attempt can mend.
  const bool has_left_grid = model_.layout().over_time.is_interpolated && !refusals_.empty() &&
                             refusals_.front().certificate.verdict == Verdict::kUndefined;
  return !has_left_grid && work_ <= share * kReplyWork * std::max(kLeastEffort, options_->effort);
}

// Far enough along a flat direction, any residual is lost in rounding without having shrunk.
bool Candidates::has_only_drifted() const {
  const std::vector<Iteration>& history = context_.log.history();
  const Index variables = model_.variables();
  return history.back().residual > 0.1 * history.front().residual &&
         (point_.z.head(variables).array().abs() >
          100 * context_.log.scaling().unit.head(variables).array())
             .any();
}

bool Candidates::was_refused(const Vector& z) const {
  const Index variables = model_.variables();
  return std::any_of(refusals_.begin(), refusals_.end(), [&](const Refusal& refusal) {
    return z.head(variables) == refusal.z.head(variables) ||
           (model_.is_analytic() && refusal.certificate.verdict == Verdict::kBetterReply &&
            is_same_point(z.head(variables), refusal.z.head(variables)));
  });
}

// Judges the point at which Newton's method has just succeeded.
Outcome Candidates::judge(Methods& methods) {
  // The certificate moves the model away from this Jacobian.
  StabilityReport stability;
  if (options_->judges_stability) {
    stability = stability_at(methods.model, point_, *methods.newton.jacobian);
  }
  if (wants_stable && stability.verdict != Stability::kStable) return Outcome::kFailed;
  // The first verdict on a game reads its whole graph, and needs the room.
  if (!std::exchange(has_judged_, true)) context_.steps.release_if_large();
  Certificate certificate =
      methods.certifier.check(point_, *methods.newton.jacobian, methods.newton.test,
                              context_.log.scaling().unit, *options_, context_.poll);
  work_ += certificate.work;
  if (certificate.verdict == Verdict::kNearSingularity) return Outcome::kFailed;
  if (certificate.verdict != Verdict::kEquilibrium) {
    refusals_.push_back({point_.z.head(model_.size()), std::move(certificate)});
    return Outcome::kRefused;
  }
  solution.point.z = point_.z.head(model_.size());
  solution.point.f = point_.f.head(model_.size());
  solution.costs = methods.certifier.costs;
  solution.residual = certificate.residual;
  solution.unproved = std::move(certificate.unproved);
  solution.stability = stability.verdict;
  escape = std::move(stability.escape);
  return Outcome::kSolved;
}

// Newton's method from point_, which is the model's last point, and then the verdict.
Outcome Candidates::finish(Methods& methods, const Scaling& scaling, int max_iterations) {
  if (!methods.newton.run(point_, scaling, max_iterations)) return Outcome::kFailed;
  if ((!methods.newton.has_settled() && has_only_drifted()) || was_refused(point_.z)) {
    return Outcome::kFailed;
  }
  Point inside = methods.model.is_limit() ? point_ : Point();
  const std::vector<int> moved = leave_open_bounds(methods.model, *methods.newton.jacobian, inside);
  Outcome outcome = judge(methods);
  for (int count = 0; count < kMostPolishes && outcome == Outcome::kRefused; ++count) {
    if (!may_blame_residual(methods)) break;
    outcome = judge_again(methods, scaling);
  }
  if (moved.empty() || outcome != Outcome::kRefused) return outcome;
  if (refusals_.back().certificate.verdict != Verdict::kUndefined) return outcome;
  const HeldVariables held(methods.model, moved, inside.z);
  point_.swap(inside);
  return judge_again(methods, scaling);
}

// A player whose cost is about 0 is forgiven no gain but rounding. So its better reply may only
// come from what Newton's method left of the residual.
bool Candidates::may_blame_residual(const Methods& methods) const {
  const Certificate& last = refusals_.back().certificate;
  if (last.verdict != Verdict::kBetterReply || last.residual <= kEpsilon) return false;
  const Vector& sizes = methods.newton.test.sizes();
  Vector reach = point_.z.cwiseAbs();
  const std::vector<int> moved = model_.layout().moved_by(last.player);
  set_entries(reach, moved, entries_at(reach, moved).cwiseMax(last.reply.cwiseAbs()));
  return last.gain <=
         kResidualMargin * last.residual * influence_of(model_.layout(), last.player, reach, sizes);
}

// Takes at least one more step from point_. It was refused, and stays so unless that helps.
Outcome Candidates::judge_again(Methods& methods, const Scaling& scaling) {
  const bool holds = methods.model.residual(point_.z, point_.f) &&
                     methods.newton.run(point_, scaling, kFinishingIterations);
  return holds && point_.z.head(model_.size()) != refusals_.back().z
             ? std::max(Outcome::kRefused, judge(methods))
             : Outcome::kRefused;
}

// Makes z the last point of this form of the game, and finds units there.
bool Candidates::begin_at(Model& form, const Vector& z, Scaling& scaling) {
  point_.z = z;
  if (!form.residual(point_.z, point_.f)) return false;
  estimate_scaling(form, point_, form.jacobian(), scaling);
  return true;
}

// From point_ and scaling_, as begin_at() leaves them.
Outcome Candidates::run_newton(Methods& methods, int max_iterations, std::vector<int> held) {
  const std::vector<int> on_jumps = variables_on_jumps(methods.model, point_.z, context_.poll);
  held.insert(held.end(), on_jumps.begin(), on_jumps.end());
  const HeldVariables in_place(methods.model, held, point_.z);
  return finish(methods, scaling_, max_iterations);
}

Outcome Candidates::run_interior(Methods& methods, const Vector& z,
                                 const InteriorSettings& settings) {
  Scaling scaling;
  Outcome outcome = Outcome::kFailed;
  if (!begin_at(methods.model, z, scaling)) return outcome;
  methods.interior.run(z, scaling, settings, [&](Vector& near, const Scaling& units) {
    point_.z = near;
    if (methods.model.residual(point_.z, point_.f)) {
      outcome = finish(methods, units, kFinishingIterations);
    }
    return outcome != Outcome::kFailed;
  });
  return outcome;
}

Outcome Candidates::by_newton_from_start(int max_iterations) {
  return run_newton(methods_, max_iterations, {});
}

Outcome Candidates::by_newton(const Vector& z, int max_iterations, const std::vector<int>& held) {
  if (!begin_at(model_, z, scaling_)) return Outcome::kFailed;
  return run_newton(methods_, max_iterations, held);
}

Outcome Candidates::by_interior_point(const Vector& z, const InteriorSettings& settings) {
  return run_interior(methods_, z, settings);
}

Outcome Candidates::by_gradient_flow(const Vector& z, int max_iterations) {
  const int affordable = max_iterations / model_.precision().cost;
  const bool has_arrived = begin_at(model_, z, scaling_) &&
                           methods_.newton.follow_gradients(point_, scaling_, affordable);
  return has_arrived ? finish(methods_, scaling_, kFinishingIterations) : Outcome::kFailed;
}

Outcome Candidates::on_kinks(const Vector& z, int max_iterations,
                             const InteriorSettings& settings) {
  if (!relaxed_) relaxed_ = model_.relax_kinks();
  if (!relaxed_) return Outcome::kFailed;
  Methods methods(*relaxed_, context_);
  Vector extended = Vector::Constant(relaxed_->size(), 0.5);
  extended.head(z.size()) = z;
  const Outcome first = begin_at(*relaxed_, extended, scaling_)
                            ? run_newton(methods, max_iterations, {})
                            : Outcome::kFailed;
  if (first == Outcome::kSolved) return first;
  return std::max(first, run_interior(methods, extended, settings));
}

// For a point with no first-order conditions to test, and so with no residual.
Outcome Candidates::judge_by_replies(Point point, double tolerance) {
  const Vector x = point.z.head(model_.variables());
  if (wants_stable || !confirm_costs(model_, x, solution.costs)) return Outcome::kFailed;
  const Verification found = verify(model_, x, {tolerance, options_->effort, true}, context_.poll);
  if (!found.ok) return Outcome::kFailed;
  for (int player = 0; player < model_.layout().players(); ++player) {
    const Doubt doubt = found.doubts[player];
    if (doubt != Doubt::kNone) solution.unproved.push_back({player, doubt});
  }
  solution.point = std::move(point);
  return Outcome::kSolved;
}

Outcome Candidates::on_tips(const Vector& z) {
  if (!model_.has_graph()) return Outcome::kFailed;
  point_.z = z;
  model_.residual(point_.z, point_.f);
  std::optional<Point> limit = limit_of_rounded_tips(model_, z, context_);
  return limit ? judge_by_replies(std::move(*limit), 100 * options_->tolerance) : Outcome::kFailed;
}

// A kink made by `if`, or inside code that cannot be traced, has no first-order condition to
// meet. There, nobody having a better reply is the whole test.
Outcome Candidates::by_values(const Vector& z) {
  const Layout& layout = model_.layout();
  if (layout.unowned > 0 || model_.is_analytic()) return Outcome::kFailed;
  Point point{model_.unknowns_at(z.head(layout.variables())), {}};
  if (!model_.residual(point.z, point.f) || !model_.near_switch() ||
      !mark_unknown_prices(model_, point))
    return Outcome::kFailed;
  return judge_by_replies(std::move(point), 1e-3 * options_->tolerance);
}

}  // namespace gne
