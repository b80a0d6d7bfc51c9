#include "analysis/outer/gauss_newton.h"

#include <utility>

#include "core/spread.h"

namespace gne {

namespace {

constexpr int kMaxSteps = 200;
constexpr int kMaxProducts = 1000;
constexpr double kStepAccuracy = 1e-4;
constexpr double kLongestFitStep = 30;  // in units
// Damping is relative to the diagonal of J'J.
constexpr double kFirstDamping = 1e-4;
constexpr double kLeastDamping = 1e-12;
constexpr double kMostDamping = 1e8;
// With J'J scaled to a unit diagonal, an eigenvalue below this counts as zero.
constexpr double kSingular = 1e-10;
// A coordinate has no effect if a unit of it moves the fit by less than this share.
constexpr double kLeastEffect = 1e-8;

// S J'J S, where the diagonal S gives it a diagonal of about 1, and is 0 for a held coordinate.
struct ScaledCurvature {
  const Sample& sample;
  Vector scale;

  Vector times(const Vector& direction) const {
    const Vector change = scale.cwiseProduct(direction);
    if (sample.curvature_times) return scale.cwiseProduct(sample.curvature_times(change));
    return scale.cwiseProduct(sample.curvature.lazyProduct(change));
  }

  // Conjugate gradients for (this + damping I) solution = right_side, to a relative `accuracy`.
  Vector solve(const Vector& right_side, double damping, double accuracy) const {
    Vector solution = Vector::Zero(right_side.size());
    Vector left = right_side;
    Vector direction = left;
    double square = left.squaredNorm();
    const double enough = accuracy * accuracy * square;
    for (int count = 0; count < kMaxProducts && square > enough; ++count) {
      const Vector image = times(direction) + damping * direction;
      const double bend = direction.dot(image);
      if (!(bend > 0)) break;
      solution += (square / bend) * direction;
      left -= (square / bend) * image;
      const double before = std::exchange(square, left.squaredNorm());
      direction = left + (square / before) * direction;
    }
    return solution;
  }
};

}  // namespace

DescentEnd descend_by_gauss_newton(PiecewiseProblem& problem, Iterate& iterate, const Vector& unit,
                                   const std::function<void(double)>& on_step) {
  Sample& here = iterate.sample;
  double damping = kFirstDamping;
  bool met_undefined = false;
  for (int count = 0; count < kMaxSteps; ++count) {
    const auto gradient = here.gradient.array();
    const auto diagonal = here.curvature_diagonal.array();
    const Eigen::Array<bool, Eigen::Dynamic, 1> is_held =
        (gradient >= 0 && here.at.array() == problem.lower.array()) ||
        (gradient <= 0 && here.at.array() == problem.upper.array());
    iterate.bound_multipliers = is_held.select(gradient, 0);
    const ScaledCurvature curvature{here, (is_held || diagonal <= 0).select(0, diagonal.rsqrt())};
    Vector step = curvature.scale.cwiseProduct(
        curvature.solve(-curvature.scale.cwiseProduct(here.gradient), damping, kStepAccuracy));
    const double length = step.cwiseQuotient(unit).lpNorm<Eigen::Infinity>();
    const DescentEnd rest = damping <= 1    ? DescentEnd::kStationary
                            : met_undefined ? DescentEnd::kBlocked
                                            : DescentEnd::kNoProgress;
    if (length <= problem.resolution || damping > kMostDamping) return rest;
    const bool is_last = -step.dot(here.gradient) <= here.noise;
    if (length > kLongestFitStep) step *= kLongestFitStep / length;

    Sample trial;
    trial.at = problem.clamp(here.at + step);
    // The linear term of the model; a full Gauss-Newton step gains half of it.
    const double promise = here.gradient.dot(here.at - trial.at);
    met_undefined = !problem.evaluate(trial, &here);
    const double gain = here.value - trial.value;
    if (met_undefined || gain < 1e-4 * std::abs(promise) - here.noise ||
        !problem.differentiate(trial, unit, false)) {
      if (is_last) return rest;
      damping = std::max(10 * damping, kFirstDamping);
      continue;
    }
    damping = std::max(kLeastDamping, damping * (gain > 0.3 * promise ? 0.01 : 2));
    here = std::move(trial);
    on_step(std::min(length, kLongestFitStep));
    if (is_last) return rest;
    if (!here.curvature_times) break;
  }
  return DescentEnd::kUnfinished;
}

Flags find_unidentified(const Sample& sample, const Vector& lower, const Vector& upper,
                        double size_of_fit) {
  const Index size = sample.at.size();
  Flags result(size, 0);
  ScaledCurvature curvature{sample, Vector::Zero(size)};
  Vector direction = Vector::Zero(size);
  for (Index k = 0; k < size; ++k) {
    if (lower[k] == upper[k]) continue;
    const double effect = std::sqrt(sample.curvature_diagonal[k]);
    result[k] = effect * sample.unit[k] > kLeastEffect * size_of_fit ? 0 : 1;
    if (result[k] != 0) continue;
    curvature.scale[k] = 1 / effect;
    direction[k] = wobble(k);
  }
  // Each round multiplies the part along an eigenvalue e by kSingular / (e + kSingular).
  for (int round = 0; round < 3 && direction.lpNorm<Eigen::Infinity>() > 1e-4; ++round) {
    direction -= curvature.solve(curvature.times(direction), kSingular, kSingular);
  }
  for (Index k = 0; k < size; ++k) result[k] |= std::abs(direction[k]) > 1e-4 ? 1 : 0;
  return result;
}

}  // namespace gne
