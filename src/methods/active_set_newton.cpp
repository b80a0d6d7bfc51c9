#include "methods/active_set_newton.h"

#include <cmath>

namespace gne {

namespace {

// Enough to step through a singular Jacobian, too little to slow convergence.
constexpr double kLeastDamping = 1e-12;
constexpr double kMostDamping = 1e-3;
constexpr double kWildMultiplier = 1e4;
// A small residual alone can come from drifting far along a flat direction, so the last step
// must be small as well, unless the residual is down to rounding.
constexpr double kSmallMove = 1e-3;
constexpr double kRoundingResidual = 4e-16;
// Below this the merit is rounding noise and cannot judge a step.
constexpr double kNoisyMerit = 1e-13;
constexpr double kDust = 1e-7;
constexpr int kPatience = 6;
constexpr int kMaxCorrections = 12;
// With more rows, an active set that keeps changing is found sooner by the interior method.
constexpr int kManyRows = 500;

enum Side : std::uint8_t { kFree, kLower, kUpper };

}  // namespace

bool ActiveSetNewton::passes(Point& point, bool trust_step) {
  const double residual = test.measure(problem_, point, *jacobian).residual;
  return residual <= (trust_step ? context_.tolerance : kRoundingResidual);
}

// A relative test can only be met at exactly zero by an unknown whose answer is zero.
bool ActiveSetNewton::passes_without_dust(Point& point) {
  trial_.z = point.z;
  bool any = false;
  for (Index k = 0; k < problem_.size(); ++k) {
    for (const double target : {problem_.lower()[k], problem_.upper()[k], 0.0}) {
      if (!(std::abs(point.z[k] - target) <= kDust * scaling_.unit[k])) continue;
      any = any || point.z[k] != target;
      trial_.z[k] = target;
      break;
    }
  }
  if (!any) return false;
  if (problem_.residual(trial_.z, trial_.f)) {
    jacobian = &problem_.jacobian();
    if (passes(trial_, true)) {
      point.swap(trial_);
      return true;
    }
  }
  problem_.residual(point.z, point.f);
  jacobian = &problem_.jacobian();
  return false;
}

bool ActiveSetNewton::passes_to_rounding(Point& point, bool trust_step) {
  if (!problem_.residual(point.z, point.f)) return false;
  jacobian = &problem_.jacobian();
  // A unit can be inflated by a wild iterate or a flat start, and must then excuse nothing.
  const Index variables = problem_.variables();
  Vector typical = scaling_.unit.head(problem_.size());
  typical.head(variables) =
      typical.head(variables)
          .cwiseMin(context_.log.scaling().unit.head(variables))
          .cwiseMin(std::max(context_.start_size, point.z.head(variables).cwiseAbs().maxCoeff()));
  const double tolerance = trust_step ? context_.tolerance : 10 * kRoundingResidual;
  typical *= context_.tolerance / tolerance;
  return test.measure_to_rounding(problem_, point, *jacobian, typical).residual <= tolerance;
}

void ActiveSetNewton::guess_active_set(const Point& point) {
  for (Index k = 0; k < problem_.size(); ++k) {
    const double push = scaling_.row[k] * point.f[k] * scaling_.unit[k];
    const bool to_lower = point.z[k] - problem_.lower()[k] <= push;
    const bool to_upper = point.z[k] - problem_.upper()[k] >= push;
    fixed_[k] = to_lower ? kLower : (to_upper ? kUpper : kFree);
  }
}

bool ActiveSetNewton::find_direction(const Point& point) {
  for (Index k = 0; k < problem_.size(); ++k) {
    const double bound = fixed_[k] == kLower ? problem_.lower()[k] : problem_.upper()[k];
    rhs_[k] = fixed_[k] == kFree ? -scaling_.row[k] * point.f[k]
                                 : (bound - point.z[k]) / scaling_.unit[k];
  }
  // No more accurate than the step can be, nor than the tolerance needs.
  const double accuracy =
      std::clamp(std::max(merit_, 1e-3 * context_.tolerance / merit_), 1e-8, 1e-2);
  return context_.steps.factor({jacobian, &scaling_, &fixed_, nullptr, damping_, uneven_}) &&
         context_.steps.solve(rhs_, step_,
                              problem_.is_affine() ? std::min(accuracy, 1e-6) : accuracy);
}

// Moves unknowns on or off their bounds as the linearised problem asks. True if any moved.
bool ActiveSetNewton::correct_active_set(const Point& point) {
  work_.resize(scaling_.unit.size());
  work_.head(problem_.size()) = step_.cwiseProduct(scaling_.unit.head(problem_.size()));
  jacobian->extend(work_);
  bool changed = false;
  for (int k = 0; k < problem_.size(); ++k) {
    if (problem_.lower()[k] == problem_.upper()[k]) continue;
    const std::uint8_t before = fixed_[k];
    if (before == kFree) {
      const double slack = 1e-12 * scaling_.unit[k];
      if (point.z[k] + work_[k] < problem_.lower()[k] - slack) fixed_[k] = kLower;
      if (point.z[k] + work_[k] > problem_.upper()[k] + slack) fixed_[k] = kUpper;
    } else {
      const double push = scaling_.row[k] * (point.f[k] + jacobian->row_times(k, work_.data()));
      if ((before == kLower ? -push : push) > 1e-12) fixed_[k] = kFree;
    }
    changed = changed || fixed_[k] != before;
  }
  return changed;
}

bool ActiveSetNewton::try_length(const Point& point, double length, double merit_to_beat) {
  context_.poll();
  length_ = length;
  trial_.z.resize(problem_.size());
  for (Index k = 0; k < problem_.size(); ++k) {
    const double moved = point.z[k] + length * scaling_.unit[k] * step_[k];
    trial_.z[k] = std::min(std::max(moved, problem_.lower()[k]), problem_.upper()[k]);
    if (length >= 1 && fixed_[k] != kFree) {
      trial_.z[k] = fixed_[k] == kLower ? problem_.lower()[k] : problem_.upper()[k];
    }
  }
  if (!problem_.residual(trial_.z, trial_.f)) return false;
  trial_merit_ = merit(problem_, trial_, scaling_);
  return trial_merit_ <= std::max(merit_to_beat, kNoisyMerit);
}

// At a degenerate answer the steps shrink by a steady ratio, so their sum can be taken at once.
void ActiveSetNewton::try_extrapolating(const Point& point) {
  double ratio = 0;
  if (previous_step_.size() == step_.size() && trial_merit_ > 0.2 * merit_) {
    ratio = step_.dot(previous_step_) / previous_step_.squaredNorm();
  }
  previous_step_ = step_;
  const bool steady = ratio > 0.4 && ratio < 0.95 && std::abs(ratio - previous_ratio_) < 0.01;
  previous_ratio_ = ratio;
  if (!steady) return;
  // The ratio is 1 - 1 / m for a root of order m, which is nearly always whole.
  const double order = 1 / (1 - ratio);
  const double plain_merit = trial_merit_;
  spare_.swap(trial_);
  if (try_length(point, std::abs(order - std::round(order)) < 0.1 ? std::round(order) : order,
                 plain_merit)) {
    return;
  }
  trial_.swap(spare_);
  trial_merit_ = plain_merit;
  problem_.residual(trial_.z, trial_.f);
}

bool ActiveSetNewton::has_wild_multipliers() const {
  return (step_.segment(problem_.variables(), problem_.multipliers()).array().abs() >
          kWildMultiplier * std::min(1.0, 1e3 * merit_ + 1e-4))
      .any();
}

// Leaves the new point in trial_. After a failure the problem is not at `point`.
bool ActiveSetNewton::take_step(Point& point) {
  guess_active_set(point);
  const double reference = std::max(merit_, earlier_merit_);
  if (!find_direction(point)) return false;
  // Constraints that players have in common can make even damping singular too, and constraints
  // that contradict each other have no step. Both send the multipliers off, unseen by the merit.
  if (has_wild_multipliers() && !uneven_) {
    uneven_ = true;
    if (!find_direction(point)) return false;
  }
  if (has_wild_multipliers()) {
    // Wright's stabilised step (1998).
    damping_ = std::max(damping_, std::min(kMostDamping, merit_));
    if (!find_direction(point)) return false;
  }
  if (try_length(point, 1, 0.99 * reference)) {
    try_extrapolating(point);
    return true;
  }
  previous_ratio_ = 0;
  // A trial on another branch may have replaced the Jacobian.
  if (!problem_.keeps_jacobian()) {
    problem_.residual(point.z, point.f);
    jacobian = &problem_.jacobian();
  }
  const Vector first_step = step_;
  const Flags first_fixed = fixed_;
  int corrections = 0;
  bool settled = false;
  while (corrections < kMaxCorrections && !(settled = !correct_active_set(point))) {
    ++corrections;
    ++all_corrections_;
    if (!find_direction(point)) break;
  }
  const auto search = [&](double first_length) {
    for (int halving = 0; halving < 10; ++halving) {
      const double length = std::ldexp(first_length, -halving);
      if (try_length(point, length, (1 - 0.01 * length) * (length == 1 ? reference : merit_)))
        return true;
    }
    return false;
  };
  if (settled && corrections > 0 && search(1)) return true;
  step_ = first_step;
  fixed_ = first_fixed;
  return search(std::min(0.5, 100 / step_.cwiseAbs().maxCoeff()));
}

double ActiveSetNewton::relative_move(const Point& from, const Point& to) const {
  const auto size = to.z.array().abs() + 1e-3 * scaling_.unit.head(problem_.size()).array();
  return ((to.z - from.z).array().abs() / size).maxCoeff();
}

// Pseudo-transient continuation (Kelley and Keyes 1998): implicit steps along the players' own
// gradients, whose damping falls with the merit. No line search holds it in a dip of the merit.
bool ActiveSetNewton::follow_gradients(Point& point, const Scaling& scaling, int max_iterations) {
  begin(point, scaling);
  const double first_merit = merit_;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    if (merit_ <= 1e-7 * first_merit) return true;
    context_.log.allow_iteration();
    jacobian = &problem_.jacobian();
    scale_aggregates(*jacobian, scaling_);
    damping_ = std::clamp(30 * std::sqrt(merit_ / first_merit), 1e-6, 1.5);
    guess_active_set(point);
    if (!find_direction(point)) return false;
    double length = 1;
    while (!try_length(point, length, 1e3 * first_merit)) {
      if ((length /= 4) < 1e-4) return false;
    }
    point.swap(trial_);
    merit_ = trial_merit_;
    context_.log.record(Method::kGradient, point);
  }
  return true;
}

bool ActiveSetNewton::has_settled() const { return move_ <= kSmallMove; }

void ActiveSetNewton::begin(const Point& point, const Scaling& scaling) {
  scaling_ = scaling;
  fixed_.resize(problem_.size());
  rhs_.resize(problem_.size());
  merit_ = merit(problem_, point, scaling_);
}

bool ActiveSetNewton::run(Point& point, const Scaling& scaling, int max_iterations) {
  begin(point, scaling);
  previous_ratio_ = 0;
  previous_step_.setZero(problem_.size());
  damping_ = kLeastDamping;
  earlier_merit_ = 0;
  all_corrections_ = 0;
  uneven_ = false;
  move_ = kInfinity;
  double best_merit = merit_;
  int idle = 0;
  int near = 0;
  jacobian = &problem_.jacobian();
  for (int iteration = 0;; ++iteration) {
    const bool small_move = move_ <= kSmallMove;
    if (merit_ <= (small_move ? std::max(1e-6, 1e3 * context_.tolerance) : 1e-14)) {
      if (passes(point, small_move)) return true;
      if (small_move && merit_ <= context_.tolerance) {
        if (passes_without_dust(point) || (++near >= 3 && passes_to_rounding(point, true)))
          return true;
      }
    }
    const bool too_costly =
        problem_.multipliers() > kManyRows && all_corrections_ >= 2 * kMaxCorrections;
    if (iteration >= max_iterations || idle >= kPatience || too_costly) break;
    context_.log.allow_iteration();
    scale_aggregates(*jacobian, scaling_);
    if (take_step(point)) {
      // A shortened or damped step is small whatever the distance to the answer.
      move_ = relative_move(point, trial_) / std::min(1.0, length_) * (damping_ / kLeastDamping);
      point.swap(trial_);
      earlier_merit_ = merit_;
      merit_ = trial_merit_;
      damping_ = std::max(kLeastDamping, damping_ * std::min(1e-2, 1e-2 * merit_ / earlier_merit_));
    } else {
      if (damping_ >= kMostDamping) break;
      damping_ = std::min(kMostDamping, damping_ * 3e4);
      problem_.residual(point.z, point.f);
    }
    context_.log.record(Method::kNewton, point);
    jacobian = &problem_.jacobian();
    const bool progress = merit_ < 0.8 * best_merit || (merit_ <= kNoisyMerit && move_ > 1e-12);
    idle = progress ? 0 : idle + 1;
    if (progress) best_merit = std::min(best_merit, merit_);
    // Units from far behind would let a large unknown's rounding drown the merit.
    if (move_ > 0.5 &&
        (point.z.array().abs() > 1e3 * scaling_.unit.head(problem_.size()).array()).any() &&
        merit_ < earlier_merit_) {
      estimate_scaling(problem_, point, *jacobian, scaling_);
      best_merit = merit_ = merit(problem_, point, scaling_);
      earlier_merit_ = 0;
    }
  }
  if (merit_ > 1e-4) return false;
  return passes_to_rounding(point, move_ <= kSmallMove);
}

}  // namespace gne
