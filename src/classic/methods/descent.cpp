#include "classic/methods/descent.h"

#include <array>
#include <utility>

namespace gne {

namespace {

constexpr double kArmijo = 1e-4;
constexpr double kNegligibleStep = 1e-14;

struct SlopedPoint {
  Vector x;
  Vector gradient;
  double value = kNaN;
};

class DescentRun {
 public:
  DescentRun(SmoothObjective& objective, const DescentOptions& options, const Monitor& monitor)
      : objective_(objective), options_(options), monitor_(monitor) {}

  DescentResult run(const Vector& start) {
    result_.x = into_box(start);
    evaluate(result_.x, current_);
    if (!std::isfinite(current_.value) || !differentiate(current_)) {
      result_.code = ExitCode::kUndefined;
      return result_;
    }
    result_.value = current_.value;
    recent_values_.fill(current_.value);
    monitor_.report(0, current_.x, current_.value);
    while (result_.value > options_.target) {
      if (result_.iterations == options_.max_iterations) return result_;
      ++result_.iterations;
      if (!take_step()) {
        result_.code = ExitCode::kSmallStep;
        return result_;
      }
      if (current_.value < result_.value) {
        result_.x = current_.x;
        result_.value = current_.value;
      }
      monitor_.report(result_.iterations, current_.x, current_.value);
    }
    result_.code = ExitCode::kConverged;
    return result_;
  }

 private:
  Vector into_box(const Vector& x) const {
    if (options_.lower.size() == 0) return x;
    return x.cwiseMax(options_.lower).cwiseMin(options_.upper);
  }

  void evaluate(const Vector& x, SlopedPoint& point) {
    monitor_.poll();
    ++result_.value_count;
    point.x = x;
    point.value = objective_.value(x);
  }

  bool differentiate(SlopedPoint& point) {
    ++result_.gradient_count;
    point.gradient.resize(point.x.size());
    objective_.gradient(point.x, point.gradient);
    return point.gradient.allFinite();
  }

  // When the method's own direction fails, steepest descent has the last word.
  bool take_step() {
    if (max_norm(current_.gradient) == 0) return false;
    if (options_.method == DescentMethod::kSpectral) return take_spectral_step();
    if (memory_ > 0) {
      const bool is_bfgs = options_.method == DescentMethod::kBfgs;
      const double t = is_bfgs ? learn_inverse_hessian() : turn_conjugate();
      if (search_line(t)) return true;
    }
    memory_ = 0;
    direction_ = -current_.gradient;
    return search_line(1 / max_norm(direction_));
  }

  // Each of these two sets the direction, and returns the first length to try along it.
  double learn_inverse_hessian() {
    const Vector step = current_.x - previous_.x;
    const Vector change = current_.gradient - previous_.gradient;
    const double curvature = step.dot(change);
    if (memory_ == 1) {
      inverse_hessian_.setIdentity(step.size(), step.size());
      if (curvature > 0) inverse_hessian_ *= curvature / change.squaredNorm();
    }
    if (curvature > 0) {
      const Vector image = inverse_hessian_.lazyProduct(change) / curvature;
      const Vector half = (1 + image.dot(change)) / (2 * curvature) * step - image;
      for (Index j = 0; j < step.size(); ++j) {
        inverse_hessian_.col(j) += half[j] * step + step[j] * half;
      }
    }
    direction_ = -inverse_hessian_.lazyProduct(current_.gradient);
    return 1;
  }

  double turn_conjugate() {
    const double steepness = current_.gradient.squaredNorm();
    // Powell's restart, once successive gradients are far from orthogonal.
    const bool restart = std::abs(current_.gradient.dot(previous_.gradient)) > 0.2 * steepness;
    const double weight = restart ? 0 : steepness / previous_.gradient.squaredNorm();
    direction_ = weight * direction_ - current_.gradient;
    return 2 * (current_.value - previous_.value) / current_.gradient.dot(direction_);
  }

  // Seeks the strong Wolfe conditions, and settles for the best sufficient decrease.
  bool search_line(double t) {
    const double slope = current_.gradient.dot(direction_);
    if (!(slope < 0)) return false;
    const double flat_enough = options_.method == DescentMethod::kBfgs ? 0.9 : 0.01;
    const double length = relative_step(direction_, current_.x);
    SlopedPoint best = current_;
    SlopedPoint trial;
    double low = 0;
    double low_value = current_.value;
    double low_slope = slope;
    double high = kInfinity;
    double high_value = kNaN;
    for (int attempt = 0; attempt < 40 && (t - low) * length > kNegligibleStep; ++attempt) {
      evaluate(current_.x + t * direction_, trial);
      double new_slope = kInfinity;
      if (trial.value <= current_.value + kArmijo * t * slope && differentiate(trial)) {
        new_slope = trial.gradient.dot(direction_);
        if (trial.value < best.value) best = trial;
        if (std::abs(new_slope) <= -flat_enough * slope || trial.value <= options_.target) break;
      }
      if (new_slope < 0 && trial.value < low_value) {
        low = t;
        low_value = trial.value;
        low_slope = new_slope;
      } else {
        high = t;
        high_value = trial.value;
      }
      const double width = high - low;
      const double fitted = std::isfinite(high_value)
                                ? parabola_minimizer(width, low_slope, high_value - low_value)
                                : width / 2;
      t = high < kInfinity ? low + std::fmin(std::fmax(fitted, 0.01 * width), 0.9 * width) : 4 * t;
    }
    if (!(best.value < current_.value)) return false;
    move_to(std::move(best));
    return true;
  }

  bool take_spectral_step() {
    double scale = 1 / max_norm(current_.gradient);
    if (memory_ > 0) {
      const Vector step = current_.x - previous_.x;
      const double curvature = step.dot(current_.gradient - previous_.gradient);
      scale =
          curvature > 0 ? step.squaredNorm() / curvature : std::max(1.0, 4 * step.norm()) * scale;
    }
    direction_ =
        into_box(current_.x - std::clamp(scale, 1e-30, 1e30) * current_.gradient) - current_.x;
    const double slope = current_.gradient.dot(direction_);
    const double ceiling = *std::max_element(recent_values_.begin(), recent_values_.end());
    const double length = relative_step(direction_, current_.x);
    SlopedPoint trial;
    for (double t = 1; t * length > kNegligibleStep;) {
      evaluate(current_.x + t * direction_, trial);
      if (trial.value <= ceiling + kArmijo * t * slope && differentiate(trial)) {
        recent_values_[memory_ % recent_values_.size()] = trial.value;
        move_to(std::move(trial));
        return true;
      }
      const double fitted = parabola_minimizer(t, slope, trial.value - current_.value);
      t = fitted >= 0.1 && fitted <= 0.9 * t ? fitted : t / 2;
    }
    return false;
  }

  void move_to(SlopedPoint point) {
    previous_ = std::exchange(current_, std::move(point));
    ++memory_;
  }

  SmoothObjective& objective_;
  const DescentOptions& options_;
  const Monitor& monitor_;
  DescentResult result_;
  SlopedPoint current_;
  SlopedPoint previous_;
  Vector direction_;
  Matrix inverse_hessian_;
  std::array<double, 5> recent_values_{};
  std::size_t memory_ = 0;  // steps since the last steepest descent
};

}  // namespace

DescentResult descend(SmoothObjective& objective, const Vector& start,
                      const DescentOptions& options, const Monitor& monitor) {
  return DescentRun(objective, options, monitor).run(start);
}

}  // namespace gne
