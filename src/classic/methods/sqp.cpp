#include "classic/methods/sqp.h"

#include <utility>

#include "classic/methods/feasibility.h"

namespace gne {

namespace {
// Relative steps: one that ends the search, and one that is close enough when no progress is
// possible, as with differenced gradients.
constexpr double kTinyStep = 1e-11;
constexpr double kSmallStep = 1e-6;
// Iterates this many times larger than the start show that the problem is unbounded.
constexpr double kRunaway = 1e15;
}  // namespace

Sqp::Sqp(SmoothObjective& objective, Inequalities& constraints, Index size, double least_curvature,
         Count max_iterations, Poll poll)
    : objective_(objective),
      constraints_(constraints),
      least_curvature_(least_curvature),
      max_iterations_(max_iterations),
      poll_(std::move(poll)),
      gradient_(size),
      jacobian_(constraints.constraint_count(), size),
      model_(size, constraints.constraint_count() > 0),
      trial_values_(constraints.constraint_count()) {
  reset_hessian();
}

void Sqp::reset_hessian() {
  model_.hessian.setZero();
  model_.hessian.diagonal().setConstant(least_curvature_);
  hessian_updates_ = 0;
}

const SqpResult& Sqp::minimize(const Vector& start) {
  result_.conflicting_rows.clear();
  const bool was_warm = hessian_updates_ > 0;
  result_.status = descend(start);
  if (result_.status == SqpStatus::kConverged) return result_;

  // One more try, from a feasible point and without the curvature that may have misled it.
  reset_hessian();
  const bool has_point = result_.status != SqpStatus::kUndefined;
  FeasibilitySearch search = search_feasible_point(
      constraints_, result_.status == SqpStatus::kStalled ? result_.y : start, poll_);
  if (!search.conflicting_rows.empty()) {
    result_.status = SqpStatus::kInfeasible;
    result_.conflicting_rows = std::move(search.conflicting_rows);
  } else if (search.is_feasible && (search.x != start || (has_point && was_warm))) {
    result_.status = descend(search.x);
  }
  return result_;
}

SqpStatus Sqp::descend(const Vector& start) {
  const double horizon = kRunaway * std::max(1.0, max_norm(start));
  trial_ = result_.y = start;
  result_.multipliers.setZero(constraints_.constraint_count());
  penalties_.setZero(constraints_.constraint_count());
  if (!evaluate_trial() || !differentiate()) return SqpStatus::kUndefined;
  bool is_inherited = hessian_updates_ > 0;
  double shortest = kInfinity;
  int idle_steps = 0;

  for (Count iteration = 0; iteration < max_iterations_; ++iteration) {
    ++counts_.iterations;
    poll_();
    if (!model_.factor(poll_)) {
      reset_hessian();
      if (!model_.factor(poll_)) return SqpStatus::kStalled;
    }
    if (!solve_model(values_, step_, result_.multipliers)) return SqpStatus::kStalled;
    lagrangian_gradient(gradient_change_);
    const double length = relative_step(step_, result_.y);
    if (length <= kTinyStep) {
      // A Hessian from another problem may be far too large, and the step short for that alone.
      const double longest = relative_step(gradient_change_, result_.y) / least_curvature_;
      if (!is_inherited || longest <= kSmallStep) return SqpStatus::kConverged;
      reset_hessian();
      is_inherited = false;
      continue;
    }
    // Near a solution steps shrink fast. Four that fail to halve are moving in noise.
    idle_steps = length < shortest / 2 ? 0 : idle_steps + 1;
    shortest = std::min(shortest, length);
    const bool is_close = length <= kSmallStep;
    if (is_close && idle_steps >= 4) return SqpStatus::kConverged;
    if (!search_line()) return is_close ? SqpStatus::kConverged : SqpStatus::kStalled;
    step_ = trial_ - result_.y;
    if (!differentiate()) return SqpStatus::kUndefined;
    if (max_norm(result_.y) > horizon) return SqpStatus::kUnbounded;
    update_hessian();
  }
  return SqpStatus::kIterationLimit;
}

bool Sqp::evaluate_trial() {
  constraints_.constraints(trial_, trial_values_);
  if (!trial_values_.allFinite()) return false;
  ++counts_.values;
  trial_value_ = objective_.value(trial_);
  return std::isfinite(trial_value_);
}

// Moves to the trial point.
bool Sqp::differentiate() {
  result_.y = trial_;
  result_.value = trial_value_;
  values_ = trial_values_;
  ++counts_.gradients;
  objective_.gradient(trial_, gradient_);
  constraints_.constraint_jacobian(trial_, jacobian_);
  return gradient_.allFinite() && jacobian_.allFinite();
}

bool Sqp::solve_model(const Vector& constraint_values, Vector& step, Vector& multipliers) {
  // The allowance keeps rounding from emptying an equality written as two inequalities.
  const Vector limits =
      8 * kEpsilon * jacobian_.cwiseAbs().lazyProduct(result_.y.cwiseAbs()) - constraint_values;
  return model_.solve(gradient_, jacobian_.transpose(), limits, step, multipliers, poll_);
}

double Sqp::penalty(const Vector& constraint_values) const {
  return penalties_.dot(constraint_values.cwiseMax(0));
}

bool Sqp::search_line() {
  const Vector& y = result_.y;
  update_penalties(penalties_, result_.multipliers);
  const double before = result_.value + penalty(values_);
  const double slope = gradient_.dot(step_) - penalty(values_);
  const double noise = 64 * kEpsilon * (std::abs(before) + gradient_.cwiseAbs().dot(y.cwiseAbs()));
  const auto rise = [&] {
    return evaluate_trial() ? trial_value_ + penalty(trial_values_) - before : kInfinity;
  };
  const double length = relative_step(step_, y);
  for (double t = 1; t * length > kTinyStep;) {
    trial_ = y + t * step_;
    const double change = rise();
    if (change <= 1e-4 * t * slope + (t == 1 ? noise : 0)) return true;
    if (t == 1 && std::isfinite(change) && penalty(trial_values_) > noise) {
      // A curved constraint can spoil a good step; this second-order correction bends it back.
      Vector corrected;
      Vector multipliers;
      if (solve_model(trial_values_ - jacobian_.lazyProduct(step_), corrected, multipliers)) {
        trial_ = y + corrected;
        if (rise() <= 1e-4 * slope + noise) return true;
      }
    }
    t = std::fmin(std::fmax(parabola_minimizer(t, slope, change), t / 10), t / 2);
  }
  return false;
}

void Sqp::lagrangian_gradient(Vector& out) const {
  out = gradient_ + jacobian_.transpose().lazyProduct(result_.multipliers);
}

// On entry gradient_change_ holds the Lagrangian's gradient before the step.
void Sqp::update_hessian() {
  Vector& image = trial_;
  lagrangian_gradient(image);
  gradient_change_ = image - gradient_change_;
  // Over a shorter step the change is mostly rounding.
  if (relative_step(step_, result_.y) < 1e-9) return;
  const double observed = step_.dot(gradient_change_);
  if (hessian_updates_++ == 0 && observed > least_curvature_ * step_.squaredNorm()) {
    model_.hessian.diagonal().setConstant(observed / step_.squaredNorm());
  }
  model_.update(step_, gradient_change_, 0.2);
}

}  // namespace gne
