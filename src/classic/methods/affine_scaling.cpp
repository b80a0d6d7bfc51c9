#include "classic/methods/affine_scaling.h"

#include "core/zero.h"
#include "linalg/dense_lu.h"

namespace gne {

namespace {

// The linear model of H at one point, and the steps that it suggests.
class ScaledModel {
 public:
  ScaledModel(Index size, Index free_size, const AffineScalingOptions& options)
      : options_(options),
        free_size_(free_size),
        jacobian_(size, size),
        width_(Vector::Ones(size)) {}

  Matrix& jacobian() { return jacobian_; }

  // False when the Jacobian is singular.
  bool prepare(const Vector& z, const Vector& residual, const Poll& poll) {
    if (!lu_.factor(jacobian_, poll)) return false;
    newton_ = -residual;
    lu_.solve_in_place(newton_);
    gradient_.noalias() = jacobian_.transpose().lazyProduct(residual);
    for (Index j = free_size_; options_.auto_scale && j < z.size(); ++j) {
      width_[j] = gradient_[j] >= 0 ? std::sqrt(z[j]) : 1;
    }
    descent_ = -width_.cwiseAbs2().cwiseProduct(gradient_);
    descent_ *= -gradient_.dot(descent_) / squared_image(descent_);
    return newton_.allFinite() && descent_.allFinite();
  }

  double predicted_change(const Vector& step) {
    return gradient_.dot(step) + squared_image(step) / 2;
  }
  double scaled_length(const Vector& step) const { return step.cwiseQuotient(width_).norm(); }

  void choose_step(const Vector& z, double radius, Vector& step) {
    const double descent_length = scaled_length(descent_);
    cauchy_ = std::min(1.0, radius / descent_length) * descent_;
    if (scaled_length(newton_) <= radius) {
      step = newton_;
    } else if (descent_length >= radius) {
      step = cauchy_;
    } else {
      step = (newton_ - cauchy_).cwiseQuotient(width_);
      image_ = cauchy_.cwiseQuotient(width_);
      step = cauchy_ + fraction_to_sphere(image_, step, radius) * (newton_ - cauchy_);
    }
    keep_inside(z, step);
    keep_inside(z, cauchy_);
    if (predicted_change(step) / predicted_change(cauchy_) < options_.accept_ratio) step = cauchy_;
  }

 private:
  double squared_image(const Vector& step) {
    image_.noalias() = jacobian_ * step;
    return image_.squaredNorm();
  }

  void keep_inside(const Vector& z, Vector& step) const {
    // An entry that is only the rounding of the linear solve must not hold the others back.
    const double noise = kLostInRounding * step.norm();
    double reach = kInfinity;
    for (Index j = free_size_; j < z.size(); ++j) {
      if (step[j] <= -z[j] && -step[j] <= noise) step[j] = 0;
      if (step[j] < 0) reach = std::min(reach, -z[j] / step[j]);
    }
    // The cap keeps rounding from landing on the bound.
    const double share = std::min(std::max(options_.theta, 1 - step.norm()), 1 - 4 * kEpsilon);
    if (reach <= 1) step *= reach * share;
  }

  const AffineScalingOptions& options_;
  Index free_size_;
  Matrix jacobian_;
  DenseLu lu_;
  Vector width_;  // the inverse of the scaling
  Vector gradient_;
  Vector newton_;
  Vector descent_;
  Vector cauchy_;
  Vector image_;
};

}  // namespace

RootResult solve_affine_scaling(Equations& equations, Index free_size, const Vector& start,
                                const AffineScalingOptions& options, const Monitor& monitor) {
  RootResult result;
  if (!begin_run(equations, start, options.stop.ftol, monitor, result)) return result;
  ScaledModel model(start.size(), free_size, options);
  Candidate candidate(equations, options.stop, monitor, result);
  Vector step(start.size());
  double radius = 1;
  bool has_moved = true;

  while (result.iterations < options.stop.max_iterations) {
    ++result.iterations;
    if (has_moved) {
      if (!take_jacobian(equations, monitor, result, model.jacobian())) break;
      if (!model.prepare(result.z, result.residual, monitor.poll)) {
        result.code = ExitCode::kSingular;
        break;
      }
    } else {
      ++result.jacobian_count;  // the classic count has one per iteration, though it is reused
    }
    model.choose_step(result.z, radius, step);
    candidate.evaluate(step);
    const double ratio = (candidate.residual().squaredNorm() - result.residual.squaredNorm()) /
                         (2 * model.predicted_change(step));
    has_moved = ratio > options.accept_ratio || candidate.solves();
    if (has_moved) {
      if (ratio < options.shrink_ratio) radius *= options.shrink_factor;
      if (ratio > options.expand_ratio) radius *= options.expand_factor;
      radius = std::min(std::max(radius, options.min_radius), options.max_radius);
      if (candidate.accept()) break;
    } else if (relative_step(step, result.z) > kEpsilon) {
      radius = options.shrink_factor * std::min(radius, model.scaled_length(step));
    } else {
      result.code = ExitCode::kNoBetterPoint;
      break;
    }
  }
  return result;
}

}  // namespace gne
