#include "classic/methods/global_step.h"

#include <utility>

#include "linalg/triangular.h"

namespace gne {

namespace {
constexpr double kSufficientDecrease = 1e-4;
}

GlobalStep::GlobalStep(Equations& equations, const NewtonOptions& options, const NewtonModel& model,
                       const Monitor& monitor, RootResult& current)
    : equations_(equations),
      options_(options),
      model_(model),
      monitor_(monitor),
      current_(current),
      shortest_step_(std::max({options.btol, options.xtol, kEpsilon})),
      trial_(current.z.size()),
      saved_(current.z.size()),
      step_(current.z.size()),
      cauchy_(current.z.size()),
      image_(current.z.size()) {}

double GlobalStep::relative_length(const Vector& step, const Vector& z) const {
  double largest = 0;
  for (Index j = 0; j < z.size(); ++j) {
    const double size = std::max(std::abs(model_.scale[j] * z[j]), 1.0);
    largest = std::max(largest, std::abs(step[j]) / size);
  }
  return largest;
}

// An undefined entry counts as a huge one, which forces a shorter step. The evaluation may
// stop, and leave the trial undefined, once its merit is known to be above `hopeless_merit`.
void GlobalStep::evaluate_step(double hopeless_merit) {
  const Index size = step_.size();
  for (Index j = 0; j < size; ++j) trial_.z[j] = current_.z[j] + step_[j] / model_.scale[j];
  trial_.defined = equations_.residual_within(trial_.z, 2 * hopeless_merit, trial_.residual);
  if (++current_.residual_count % 64 == 0) monitor_.poll();
  trial_.merit = kInfinity;
  if (!trial_.defined) return;
  double squares = 0;
  for (Index j = 0; j < size; ++j) {
    double& entry = trial_.residual[j];
    if (!std::isfinite(entry)) {
      entry = std::sqrt(std::numeric_limits<double>::max() / static_cast<double>(size));
      trial_.defined = false;
    }
    squares += entry * entry;
  }
  trial_.merit = squares / 2;
}

bool GlobalStep::search() {
  const double merit = current_.residual.squaredNorm() / 2;
  const bool dogleg = options_.global == Globalization::kPowellDogleg ||
                      options_.global == Globalization::kDoubleDogleg;
  return (dogleg ? search_region(merit) : search_line(merit)) && trial_.defined;
}

bool GlobalStep::search_line(double merit) {
  const Vector& direction = model_.direction;
  const double slope = model_.gradient.dot(direction);
  const double shortest = shortest_step_ / relative_length(direction, current_.z);
  double t =
      options_.max_step < kInfinity ? std::min(1.0, options_.max_step / direction.norm()) : 1;
  do {
    step_ = t * direction;
    // A geometric search needs no more of a rejected point than that it is worse, unless it is
    // the last, which is returned.
    const bool is_disposable =
        options_.global == Globalization::kGeometricLine && options_.sigma * t >= shortest;
    evaluate_step(is_disposable ? merit : kInfinity);
    if (options_.global == Globalization::kNone
            ? trial_.defined
            : trial_.merit <= merit + kSufficientDecrease * t * slope) {
      return true;
    }
    t = options_.global == Globalization::kQuadraticLine
            ? std::fmax(t / 10, parabola_minimizer(t, slope, trial_.merit - merit))
            : options_.sigma * t;
  } while (t >= shortest && t > 0 && t <= 1);
  return false;
}

// True when the step is the full Newton step.
bool GlobalStep::choose_dogleg_step(double newton_length, double cauchy_length, double bias) {
  if (newton_length <= radius_) {
    step_ = model_.direction;
    radius_ = newton_length;
    return true;
  }
  if (bias * newton_length <= radius_) {
    step_ = (radius_ / newton_length) * model_.direction;
  } else if (cauchy_length >= radius_) {
    step_ = (radius_ / cauchy_length) * cauchy_;
  } else {
    step_ = bias * model_.direction - cauchy_;
    step_ = cauchy_ + fraction_to_sphere(cauchy_, step_, radius_) * step_;
  }
  return false;
}

bool GlobalStep::search_region(double merit) {
  const Vector& gradient = model_.gradient;
  multiply_upper(*model_.triangle, gradient, image_);
  const double steepness = gradient.squaredNorm();
  const double cauchy_factor = steepness / image_.squaredNorm();
  cauchy_ = -cauchy_factor * gradient;
  const double newton_length = model_.direction.norm();
  const double cauchy_length = cauchy_.norm();
  double bias = 1;
  if (options_.global == Globalization::kDoubleDogleg) {
    const double share = cauchy_factor * steepness / -gradient.dot(model_.direction);
    bias = std::clamp(0.2 + 0.8 * share, 0.0, 1.0);
  }
  if (radius_ == 0) {
    const double natural = options_.start_at_cauchy ? cauchy_length : newton_length;
    radius_ = std::min(options_.radius > 0 ? options_.radius : natural, options_.max_step);
  }

  bool has_grown = false;
  bool has_shrunk = false;
  while (true) {
    const bool is_full = choose_dogleg_step(newton_length, cauchy_length, bias);
    if (!step_.allFinite()) step_ = std::min(1.0, radius_ / newton_length) * model_.direction;
    evaluate_step();
    const double actual = trial_.merit - merit;
    const double slope = gradient.dot(step_);
    const bool is_sufficient = actual <= kSufficientDecrease * slope;
    if (has_grown && (trial_.merit >= saved_.merit || !is_sufficient)) {
      std::swap(trial_, saved_);
      radius_ /= 2;
      return true;
    }
    if (!is_sufficient) {
      if (relative_length(step_, trial_.z) < shortest_step_ || !(radius_ < kInfinity)) return false;
      const double fitted = parabola_minimizer(1, slope, actual) * step_.norm();
      radius_ = std::fmin(std::fmax(fitted, radius_ / 10), radius_ / 2);
      has_shrunk = true;
      continue;
    }
    multiply_upper(*model_.triangle, step_, image_);
    const double predicted = slope + image_.squaredNorm() / 2;
    const double doubled = std::min(2 * radius_, options_.max_step);
    if (!has_shrunk && !is_full && std::abs(predicted - actual) <= 0.1 * std::abs(actual) &&
        radius_ <= 0.99 * options_.max_step) {
      std::swap(trial_, saved_);
      radius_ = doubled;
      has_grown = true;
      continue;
    }
    if (actual >= 0.1 * predicted) {
      radius_ /= 2;
    } else if (actual <= 0.75 * predicted) {
      radius_ = doubled;
    }
    return true;
  }
}

}  // namespace gne
