#include "methods/active_set_newton.h"

#include <array>
#include <cmath>
#include <utility>

namespace gne {

namespace {

// Added to the diagonal. The least steps through a singular Jacobian, yet does not slow
// convergence. It grows by a factor after a failed step.
constexpr double kLeastDamping = 1e-12;
constexpr double kMostDamping = 1e-3;
constexpr double kDampingGrowth = 3e4;
// Below this merit the answer is near, and a long step can only be along a null direction. Such a
// step is damped by a multiple of the merit.
constexpr double kNearMerit = 1e-4;
constexpr double kDampingPerMerit = 100;
// The least from then on: less would be lost in the rounding errors of the factors.
constexpr double kSingularDamping = 1e-8;
// A step of this many units comes from a matrix that is singular but for its damping.
constexpr double kHugeStep = 1e4;
// A small residual alone can come from drifting far along a flat direction, so the last step
// must be small as well, unless the residual is down to rounding.
constexpr double kSmallMove = 1e-3;
constexpr double kRoundingResidual = 4e-16;
// The merits from which the first-order test is worth its cost, after a small step and a large.
constexpr double kMeritToTest = 1e-6;
constexpr double kRoundingMerit = 1e-14;
// Below this the merit is rounding noise and cannot judge a step. Noise over the least damping
// moves the unknowns along a null direction by up to kNoisyStep units.
constexpr double kNoisyMerit = 1e-13;
constexpr double kNoisyStep = 1e-2;
// In scaled terms, a linearised bound is violated, or a step is made, only by more than this.
constexpr double kNegligible = 1e-12;
// An unknown within so many units of a bound or of zero is tried exactly there.
constexpr double kSnapDistance = 1e-7;
// Armijo's rule: a step of length t must lower the merit by the part t * kSufficientDecrease.
constexpr double kSufficientDecrease = 0.01;
constexpr int kMaxHalvings = 10;
// The run ends after kPatience steps that do not cut the best merit to the part kProgress.
constexpr double kProgress = 0.8;
constexpr int kPatience = 6;
// A step with old factors must cut the merit to the first share. Such steps end at the second, of
// the tolerance.
constexpr double kChordGain = 0.15;
constexpr double kChordEnd = 1e-2;
// Powers are looked for after the first steps, in a variable that has shrunk to this part. The
// plain step must remove all but kPowerFit of such a power, which it shrinks by at most kLeastLeft.
constexpr int kPlainIterations = 1;
constexpr double kLeastShrinkage = 0.9;
constexpr double kLeastPower = 1.1;
constexpr double kPowerFit = 0.3;
constexpr double kLeastLeft = 1e-4;
// The units are measured again once an unknown is this many of them.
constexpr double kOutgrown = 1e3;
constexpr int kMaxCorrections = 12;
// More changes of the active set than this must halve every two corrections. If they do not, and
// there are constraints, the interior method will find the set sooner.
constexpr int kManyChanges = 12;

enum Side : std::uint8_t { kFree, kLower, kUpper };

}  // namespace

bool ActiveSetNewton::passes(Point& point, bool trust_step) {
  const double residual = test.measure(problem_, point, *jacobian).residual;
  return residual <= (trust_step ? context_.tolerance : kRoundingResidual);
}

// An unknown whose answer is 0 fails a relative test at 1e-20 as at 1, so it is tried at 0 itself.
// Others may rightly be as small, so if that fails only those are moved whose own equations fail.
bool ActiveSetNewton::passes_when_snapped(Point& point) {
  Vector all = point.z;
  Vector failing = point.z;
  for (Index k = 0; k < problem_.size(); ++k) {
    for (const double target : {problem_.lower()[k], problem_.upper()[k], 0.0}) {
      if (!(std::abs(point.z[k] - target) <= kSnapDistance * scaling_.unit[k])) continue;
      all[k] = target;
      if (violation(problem_, point, k) > context_.tolerance * test.sizes()[k]) failing[k] = target;
      break;
    }
  }
  if (all == point.z) return false;
  const auto passes_at = [&](const Vector& z) {
    trial_.z = z;
    if (!problem_.residual(trial_.z, trial_.f)) return false;
    jacobian = &problem_.jacobian();
    return passes(trial_, true);
  };
  if (passes_at(all) || (failing != all && failing != point.z && passes_at(failing))) {
    point.swap(trial_);
    return true;
  }
  problem_.residual(point.z, point.f);
  jacobian = &problem_.jacobian();
  return false;
}

bool ActiveSetNewton::passes_to_rounding(Point& point, bool trust_step) {
  if (!problem_.residual(point.z, point.f)) return false;
  jacobian = &problem_.jacobian();
  // Rounding is forgiven relative to a typical size of each variable. A unit alone may have been
  // inflated by a distant iterate or a flat start, so the least of three estimates is taken.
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

bool ActiveSetNewton::solve_for_step(const Point& point) {
  for (Index k = 0; k < problem_.size(); ++k) {
    const double bound = fixed_[k] == kLower ? problem_.lower()[k] : problem_.upper()[k];
    rhs_[k] = fixed_[k] == kFree ? -scaling_.row[k] * point.f[k]
                                 : (bound - point.z[k]) / scaling_.unit[k];
  }
  // An inexact step (Dembo, Eisenstat and Steihaug 1982): a relative residual as large as the merit
  // keeps convergence quadratic, and the last step need only get well within the tolerance.
  const double accuracy =
      std::clamp(std::max(merit_, 1e-3 * context_.tolerance / merit_), 1e-8, 1e-2);
  return context_.steps.solve(rhs_, step_,
                              problem_.is_affine() ? std::min(accuracy, 1e-6) : accuracy);
}

bool ActiveSetNewton::find_direction(const Point& point, bool is_like_last) {
  return context_.steps.factor(
             {jacobian, &scaling_, &fixed_, nullptr, damping_, uneven_, is_like_last}) &&
         solve_for_step(point);
}

// Moves unknowns on or off their bounds as the linearised problem asks. Returns how many.
int ActiveSetNewton::correct_active_set(const Point& point) {
  work_.resize(scaling_.unit.size());
  work_.head(problem_.size()) = step_.cwiseProduct(scaling_.unit.head(problem_.size()));
  jacobian->extend(work_);
  int changed = 0;
  for (int k = 0; k < problem_.size(); ++k) {
    if (problem_.lower()[k] == problem_.upper()[k]) continue;
    const std::uint8_t before = fixed_[k];
    if (before == kFree) {
      const double slack = kNegligible * scaling_.unit[k];
      if (point.z[k] + work_[k] < problem_.lower()[k] - slack) fixed_[k] = kLower;
      if (point.z[k] + work_[k] > problem_.upper()[k] + slack) fixed_[k] = kUpper;
    } else {
      const double push = scaling_.row[k] * (point.f[k] + jacobian->row_times(k, work_.data()));
      if ((before == kLower ? -push : push) > kNegligible) fixed_[k] = kFree;
    }
    changed += fixed_[k] != before;
  }
  return changed;
}

// Solves the linearised problem by block pivoting, and returns the number of corrections that it
// took, or -1 if it found no answer.
int ActiveSetNewton::settle_active_set(const Point& point) {
  std::array<int, kMaxCorrections> changes{};
  for (int round = 0; round < kMaxCorrections; ++round) {
    changes[round] = correct_active_set(point);
    if (changes[round] == 0) return round;
    is_cycling_ = problem_.multipliers() > 0 && round >= 2 &&
                  changes[round] > std::max(kManyChanges, changes[round - 2] / 2);
    if (is_cycling_) break;
    if (!(merit_ <= kNearMerit ? find_bounded_direction(point, true) : find_direction(point, true)))
      break;
  }
  return -1;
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

// An equation c * a^p = b with a tiny b is linear in a^p, but Newton's method shrinks a only by
// 1 / p of itself in each step. Here a is a variable's distance from its lower bound, or else from
// 0. Where the last two Jacobians show such a power, the step is taken in a^p.
bool ActiveSetNewton::try_power_step(const Point& point, double merit_to_beat) {
  if (iteration_ < kPlainIterations || problem_.is_affine()) return false;
  if (last_distances_.size() == 0) {
    last_distances_.setZero(problem_.variables());
    last_diagonal_.setZero(problem_.variables());
  }
  Vector plain;
  for (int j = 0; j < problem_.variables(); ++j) {
    const double base = std::isfinite(problem_.lower()[j]) ? problem_.lower()[j] : 0;
    const double distance = point.z[j] - base;
    const double diagonal = jacobian->values[jacobian->pattern->diagonal[j]];
    const double shrinkage = distance / std::exchange(last_distances_[j], distance);
    const double softening = diagonal / std::exchange(last_diagonal_[j], diagonal);
    if (fixed_[j] != kFree || !(shrinkage > 0 && shrinkage < kLeastShrinkage)) continue;
    // The power is at most this, since 1 - 1 / x <= log(x) <= x - 1. Logarithms are slow.
    const double most = 1 + (1 / softening - 1) / (1 - shrinkage);
    const double relative_step = step_[j] * scaling_.unit[j] / distance;
    if (!(most * relative_step < kPowerFit - 1)) continue;
    const double power = 1 + std::log(softening) / std::log(shrinkage);
    const double left = std::abs(1 + power * relative_step);
    if (!(power > kLeastPower && left < kPowerFit)) continue;
    if (plain.size() == 0) plain = step_;
    const double factor = std::pow(std::max(left, kLeastLeft), 1 / power);
    step_[j] = (factor - 1) * distance / scaling_.unit[j];
  }
  if (plain.size() == 0) return false;
  if (try_length(point, 1, merit_to_beat)) return true;
  step_ = plain;
  return false;
}

// At a degenerate answer the steps shrink by a steady ratio, so their sum can be taken at once.
void ActiveSetNewton::try_extrapolating(const Point& point) {
  double ratio = 0;
  if (previous_step_.size() == step_.size() && trial_merit_ > 0.1 * merit_) {
    ratio = step_.dot(previous_step_) / previous_step_.squaredNorm();
  }
  previous_step_ = step_;
  const bool steady = ratio > 0.3 && ratio < 0.95 && std::abs(ratio - previous_ratio_) < 0.01;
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

// Whether a scaled step is far longer than the merit accounts for.
bool ActiveSetNewton::is_huge(ConstVectorRef step) const {
  return (step.array().abs() > std::min(kHugeStep, 1 + kHugeStep * 1e3 * merit_)).any();
}

// Finds the step, with more damping if the matrix turns out to be singular.
bool ActiveSetNewton::find_bounded_direction(const Point& point, bool is_like_last) {
  const bool found = find_direction(point, is_like_last);
  // Near answers that are not unique, a wrong active set has no step or a huge one. Damping in
  // proportion to the residual keeps it short, and convergence fast (Levenberg and Marquardt).
  const double proportional = std::clamp(kDampingPerMerit * merit_, kSingularDamping, kMostDamping);
  if (merit_ <= kNearMerit && damping_ < proportional &&
      (!found || is_huge(step_.head(problem_.variables())))) {
    is_singular_ = true;
    damping_ = proportional;
    if (!find_direction(point)) return false;
  } else if (!found) {
    return false;
  }
  // Constraints that players have in common can make even damping singular too, and constraints
  // that contradict each other have no step. Both send the multipliers off, unseen by the merit.
  const auto multipliers_run_off = [this] {
    return is_huge(step_.segment(problem_.variables(), problem_.multipliers()));
  };
  if (multipliers_run_off() && !uneven_) {
    uneven_ = true;
    if (!find_direction(point)) return false;
  }
  const double stabilising = std::min(kMostDamping, merit_);  // Wright's (1998)
  if (!multipliers_run_off() || damping_ >= stabilising) return true;
  damping_ = stabilising;
  return find_direction(point);
}

// Leaves the new point in trial_. After a failure the problem is not at `point`.
bool ActiveSetNewton::take_step(Point& point) {
  guess_active_set(point);
  if (!find_bounded_direction(point, problem_.is_affine() || has_settled())) return false;
  const double reference = std::max(merit_, earlier_merit_);
  if (try_power_step(point, (1 - kSufficientDecrease) * merit_)) {
    previous_ratio_ = 0;
    return true;
  }
  if (try_length(point, 1, (1 - kSufficientDecrease) * reference)) {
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
  const int corrections = settle_active_set(point);
  if (is_cycling_) return false;
  const auto search = [&](double first_length) {
    for (int halving = 0; halving < kMaxHalvings; ++halving) {
      const double length = std::ldexp(first_length, -halving);
      if (try_length(point, length,
                     (1 - kSufficientDecrease * length) * (length == 1 ? reference : merit_)))
        return true;
    }
    return false;
  };
  if (corrections > 0 && search(1)) return true;
  step_ = first_step;
  fixed_ = first_fixed;
  return search(std::min(0.5, 100 / step_.cwiseAbs().maxCoeff()));
}

// Shamanskii's method: after a very good step, its factors serve again for as long as each further
// step is good too, and the same unknowns are at their bounds.
void ActiveSetNewton::take_chord_steps(Point& point) {
  if (!problem_.has_dear_jacobian() || !context_.steps.is_direct() || damping_ > kLeastDamping ||
      merit_ > kChordGain / 2 * earlier_merit_) {
    return;
  }
  const Flags factored = fixed_;
  while (merit_ > std::max(kChordEnd * context_.tolerance, kNoisyMerit)) {
    guess_active_set(point);
    if (fixed_ != factored || !solve_for_step(point)) return;
    if (!try_length(point, 1, kChordGain * merit_)) {
      problem_.residual(point.z, point.f);
      return;
    }
    measure_move(point);
    point.swap(trial_);
    merit_ = trial_merit_;
  }
}

// The largest change of an unknown over its size, of which one near 0 has a thousandth of its unit.
void ActiveSetNewton::measure_move(const Point& from) {
  const auto size = trial_.z.array().abs() + 1e-3 * scaling_.unit.head(problem_.size()).array();
  // A shortened or damped step is small whatever the distance to the answer.
  const double restraint = damping_ / kLeastDamping;
  move_ =
      ((trial_.z - from.z).array().abs() / size).maxCoeff() * restraint / std::min(1.0, length_);
  const double longest = step_.head(problem_.variables()).cwiseAbs().maxCoeff();
  if (merit_ <= kNoisyMerit && longest * restraint <= kNoisyStep)
    move_ = std::min(move_, kSmallMove);
}

// Pseudo-transient continuation (Kelley and Keyes 1998): implicit steps along the players' own
// gradients, whose damping falls with the merit. No line search holds it in a dip of the merit.
bool ActiveSetNewton::follow_gradients(Point& point, const Scaling& scaling, int max_iterations) {
  constexpr double kGain = 1e-7;  // from here Newton's method can finish
  constexpr double kWorstRise = 1e3;
  constexpr double kShortestLength = 1e-4;
  begin(point, scaling);
  const double first_merit = merit_;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    if (merit_ <= kGain * first_merit) return true;
    context_.log.allow_iteration();
    jacobian = &problem_.jacobian();
    scale_aggregates(*jacobian, scaling_);
    // The damping is the inverse of the time step, which starts below 1 and grows to 1e6.
    damping_ = std::clamp(30 * std::sqrt(merit_ / first_merit), 1e-6, 1.5);
    guess_active_set(point);
    if (!find_direction(point)) return false;
    double length = 1;
    while (!try_length(point, length, kWorstRise * first_merit)) {
      if ((length /= 4) < kShortestLength) return false;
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
  last_distances_.resize(0);
  previous_step_.setZero(problem_.size());
  damping_ = kLeastDamping;
  earlier_merit_ = 0;
  is_cycling_ = false;
  uneven_ = is_singular_ = false;
  move_ = kInfinity;
  double best_merit = merit_;
  int idle = 0;
  int near = 0;
  jacobian = &problem_.jacobian();
  for (iteration_ = 0;; ++iteration_) {
    const bool small_move = move_ <= kSmallMove;
    if (merit_ <=
        (small_move ? std::max(kMeritToTest, 1e3 * context_.tolerance) : kRoundingMerit)) {
      if (passes(point, small_move)) return true;
      if (small_move && merit_ <= context_.tolerance) {
        if (passes_when_snapped(point) || (++near >= 3 && passes_to_rounding(point, true)))
          return true;
      }
    }
    if (iteration_ >= max_iterations || idle >= kPatience) break;
    context_.log.allow_iteration();
    scale_aggregates(*jacobian, scaling_);
    if (take_step(point)) {
      measure_move(point);
      point.swap(trial_);
      earlier_merit_ = merit_;
      merit_ = trial_merit_;
      take_chord_steps(point);
      damping_ = std::max(is_singular_ ? kSingularDamping : kLeastDamping,
                          damping_ * std::min(1e-2, 1e-2 * merit_ / earlier_merit_));
    } else {
      if (damping_ >= kMostDamping || is_cycling_) break;
      damping_ = std::min(kMostDamping, damping_ * kDampingGrowth);
      problem_.residual(point.z, point.f);
    }
    context_.log.record(Method::kNewton, point);
    jacobian = &problem_.jacobian();
    const bool progress =
        merit_ < kProgress * best_merit || (merit_ <= kNoisyMerit && move_ > kNegligible);
    idle = progress ? 0 : idle + 1;
    if (progress) best_merit = std::min(best_merit, merit_);
    // In units from a distant point, the rounding of a large unknown would drown the merit.
    if (move_ > 0.5 &&
        (point.z.array().abs() > kOutgrown * scaling_.unit.head(problem_.size()).array()).any() &&
        merit_ < earlier_merit_) {
      estimate_scaling(problem_, point, *jacobian, scaling_);
      best_merit = merit_ = merit(problem_, point, scaling_);
      earlier_merit_ = 0;
    }
  }
  if (merit_ > kNearMerit) return false;
  return passes_to_rounding(point, move_ <= kSmallMove);
}

}  // namespace gne
