#include "analysis/outer/piecewise_descent.h"

#include <cmath>

namespace gne {

namespace {

// Lengths are relative to the units.
constexpr double kSmallStep = 1e-4;
// A smooth fit converges so fast that nothing is left after a step this short.
constexpr double kLastStepOfFit = 1e-8;
constexpr double kHopefulDamping = 1e-3;
constexpr double kCautiousDamping = 0.1;  // once a whole step has failed
// A Gauss-Newton step fits if it gains what it promised, to within this share.
constexpr double kPromiseMissed = 0.1;
constexpr double kFirstStep = 0.3;
constexpr double kLongestStep = 30;
// On a boundary itself it is not clear which piece the derivatives belong to.
constexpr double kLeastMargin = 1e-9;
constexpr int kMaxTrials = 40;
constexpr int kMaxFailures = 5;

double length_of(const Vector& move) { return move.lpNorm<Eigen::Infinity>(); }

}  // namespace

PiecewiseDescent::PiecewiseDescent(PiecewiseProblem& problem, Iterate& iterate, const Vector& unit,
                                   bool keeps_piece, const Poll& poll)
    : problem_(problem),
      iterate_(iterate),
      here_(iterate.sample),
      unit_(unit),
      keeps_piece_(keeps_piece),
      poll_(poll),
      margin_(std::max(kLeastMargin, problem.resolution)),
      damping_(kHopefulDamping),
      model_(unit.size(), true),
      penalties_(Vector::Zero(here_.rows.size())) {
  reset_hessian();
}

// With no estimate of the curvature, the multiple of I that makes the first step kFirstStep long.
// An estimate is damped by a share of the gradient, as in Levenberg-Marquardt.
void PiecewiseDescent::reset_hessian() {
  const auto slope = here_.gradient.array();
  const auto is_held = (slope > 0 && here_.at.array() == problem_.lower.array()) ||
                       (slope < 0 && here_.at.array() == problem_.upper.array());
  const Vector free_slope = is_held.select(0, slope * unit_.array());
  const double steepness = std::max(length_of(free_slope), 1e3 * here_.noise);
  is_first_guess_ = here_.curvature.size() == 0;
  if (is_first_guess_) {
    model_.hessian.setIdentity(unit_.size(), unit_.size());
    model_.hessian *= steepness > 0 ? steepness / kFirstStep : 1;
    return;
  }
  model_.hessian = unit_.asDiagonal() * here_.curvature * unit_.asDiagonal();
  model_.hessian.diagonal() *= 1 + 1e-12;
  model_.hessian.diagonal().array() += steepness > 0 ? damping_ * steepness : 1;
}

// The constraints, in order: upper bounds, lower bounds, rows, equalities mirrored, and boundaries.
bool PiecewiseDescent::solve_model(const Vector& rows, double margin, Step& step) {
  const Index size = unit_.size();
  const Index equalities = rows.size() - problem_.inequalities;
  const Index boundaries = keeps_piece_ ? here_.boundaries.size() : 0;
  Matrix normals(size, 2 * size + rows.size() + equalities + boundaries);
  Vector limits(normals.cols());
  normals.leftCols(size).setIdentity();
  normals.middleCols(size, size) = -Matrix::Identity(size, size);
  limits.head(size) = (problem_.upper - here_.at).cwiseQuotient(unit_);
  limits.segment(size, size) = (here_.at - problem_.lower).cwiseQuotient(unit_);
  const Index mirrored = 2 * size + rows.size();
  normals.middleCols(2 * size, rows.size()) = unit_.asDiagonal() * here_.row_jacobian.transpose();
  normals.middleCols(mirrored, equalities) = -normals.middleCols(mirrored - equalities, equalities);
  limits.segment(2 * size, rows.size()) = here_.row_noise / 2 - rows;
  limits.segment(mirrored, equalities) = (here_.row_noise / 2 + rows).tail(equalities);
  for (Index k = 0; k < boundaries; ++k) {
    auto normal = normals.col(mirrored + equalities + k);
    normal = here_.boundary_jacobian.row(k).transpose().cwiseProduct(unit_);
    limits[mirrored + equalities + k] =
        -std::min(here_.boundaries[k], 0.0) - margin * normal.norm();
  }
  for (Index k = 0; k < normals.cols(); ++k) {
    // No step can help a row whose gradient is zero.
    if (normals.col(k).isZero(0)) limits[k] = kInfinity;
  }
  Vector multipliers;
  const Vector gradient = here_.gradient.cwiseProduct(unit_);
  if (!model_.solve(gradient, std::move(normals), limits, step.move, multipliers, poll_))
    return false;
  step.bound_multipliers = multipliers.segment(size, size) - multipliers.head(size);
  step.multipliers = multipliers.segment(2 * size, rows.size());
  step.multipliers.tail(equalities) -= multipliers.segment(mirrored, equalities);
  step.boundary_multipliers = multipliers.tail(boundaries);
  for (Index j = 0; j < size; ++j) {
    if (step.bound_multipliers[j] != 0) {
      step.move[j] = step.bound_multipliers[j] > 0 ? -limits[size + j] : limits[j];
    }
  }
  return true;
}

// If the linearised rows conflict, the step removes only a share of their violation.
bool PiecewiseDescent::find_step() {
  if (!model_.factor(poll_)) return false;
  const Vector violated = problem_.violations(here_, here_).cwiseProduct(here_.rows.cwiseSign());
  for (const double kept : {0.0, 0.5, 0.9, 0.99, 0.9999}) {
    if (!solve_model(here_.rows - kept * violated, kept == 0 ? margin_ : 0, step_)) continue;
    iterate_.multipliers = step_.multipliers;
    iterate_.bound_multipliers = step_.bound_multipliers.cwiseQuotient(unit_);
    update_penalties(penalties_, step_.multipliers.cwiseAbs());
    return true;
  }
  return false;
}

double PiecewiseDescent::merit(const Sample& sample) const {
  return sample.value + penalties_.dot(problem_.violations(sample, here_));
}

Vector PiecewiseDescent::lagrangian_gradient(const Sample& sample) const {
  Vector gradient =
      sample.gradient + sample.row_jacobian.transpose().lazyProduct(step_.multipliers);
  if (keeps_piece_ && sample.boundaries.size() == step_.boundary_multipliers.size()) {
    gradient += sample.boundary_jacobian.transpose().lazyProduct(step_.boundary_multipliers);
  }
  return gradient.cwiseProduct(unit_);
}

// The step may be stretched only where nothing but the model's curvature has limited it.
double PiecewiseDescent::longest_length() const {
  const double longest = kLongestStep / length_of(step_.move);
  if (longest < 1) return longest;
  if (keeps_piece_ || !step_.multipliers.isZero(0)) return 1;
  double room = longest;
  for (Index j = 0; j < unit_.size(); ++j) {
    const double bound = step_.move[j] > 0 ? problem_.upper[j] : problem_.lower[j];
    if (step_.move[j] != 0) room = std::min(room, (bound - here_.at[j]) / unit_[j] / step_.move[j]);
  }
  return std::max(1.0, room);
}

bool PiecewiseDescent::sample_at(const Step& step, double length, Sample& trial) {
  trial = Sample();
  trial.at = problem_.clamp(here_.at + length * step.move.cwiseProduct(unit_));
  for (Index j = 0; j < unit_.size(); ++j) {
    for (const double bound : {problem_.lower[j], problem_.upper[j]}) {
      if (std::abs(trial.at[j] - bound) <= 1e-14 * unit_[j]) trial.at[j] = bound;
    }
  }
  return problem_.evaluate(trial, &here_);
}

// Curved boundaries and rows spoil a straight step, so it may be bent back.
bool PiecewiseDescent::sample_along(double length, double merit_to_beat, Sample& trial) {
  Step bent;
  if (!sample_at(step_, length, trial)) {
    if (!keeps_piece_) return false;
    const double reach = length * length_of(step_.move);
    for (const double bend : {0.3, 3.0}) {
      const double margin = margin_ + bend * reach * std::min(reach, 0.3) / length;
      if (solve_model(here_.rows, margin, bent) && sample_at(bent, length, trial)) return true;
    }
    return false;
  }
  if (length != 1 || merit(trial) <= merit_to_beat || merit(trial) == trial.value) return true;
  const Vector expected = here_.row_jacobian.lazyProduct(step_.move.cwiseProduct(unit_));
  Sample corrected;
  if (solve_model(trial.rows - expected, margin_, bent) && sample_at(bent, 1, corrected) &&
      merit(corrected) <= merit_to_beat) {
    trial = std::move(corrected);
  }
  return true;
}

// `reached` is the next iterate or, after kStayed, the nearest sample that was no better.
PiecewiseDescent::Search PiecewiseDescent::search_line(Sample& reached) {
  const double before = merit(here_);
  const double slope = std::min(
      0.0, here_.gradient.cwiseProduct(unit_).dot(step_.move) - 1e-4 * (before - here_.value) -
               step_.multipliers.cwiseAbs().dot(problem_.violations(here_, here_)));
  const double flattened = 0.7 * lagrangian_gradient(here_).dot(step_.move);
  const double noise = here_.noise + penalties_.dot(here_.row_noise);
  const double longest = longest_length();
  const double shortest = problem_.resolution / length_of(step_.move);
  double low = 0;
  double high = kInfinity;
  double length = std::min(1.0, longest);
  int failures = 0;
  Sample trial;
  for (int count = 0; count < kMaxTrials && failures < kMaxFailures; ++count) {
    const double target = before + 1e-4 * length * slope + (count == 0 ? noise : 0);
    const bool defined = sample_along(length, target, trial);
    const double rise = defined ? merit(trial) - before : kNaN;
    double share = 0.5;
    if (defined && merit(trial) <= target && problem_.differentiate(trial, unit_, keeps_piece_)) {
      reached = std::move(trial);
      low = length;
      if (length >= longest || failures > 0 ||
          lagrangian_gradient(reached).dot(step_.move) >= flattened) {
        break;
      }
    } else if (rise > target - before) {
      high = length;
      if (low == 0) {
        share = std::clamp(-slope * length / (2 * (rise - slope * length)), 0.02, 0.5);
        reached = std::move(trial);
        if (-slope * length <= noise) break;
      }
    } else {
      high = length;
      share = std::pow(0.3, ++failures);
    }
    if (high - low < shortest) break;
    length = std::isfinite(high) ? low + share * (high - low) : std::min(4 * length, longest);
  }
  if (low > 0) return Search::kMoved;
  return failures > 0 && (failures == kMaxFailures || reached.at.size() == 0) ? Search::kBlocked
                                                                              : Search::kStayed;
}

void PiecewiseDescent::update_hessian(const Sample& reached, bool moved) {
  const Vector move = (reached.at - here_.at).cwiseQuotient(unit_);
  Vector change = lagrangian_gradient(reached) - lagrangian_gradient(here_);
  const double observed = move.dot(change);
  if (moved && is_first_guess_ && observed > 0) {
    model_.hessian.diagonal().setConstant(observed / move.squaredNorm());
  }
  is_first_guess_ = false;
  model_.update(move, change, 0.1);
}

DescentEnd PiecewiseDescent::run(const std::function<void(double)>& on_step) {
  const Vector first_size = here_.at.cwiseAbs();
  Index idle = 0;
  bool is_estimate = true;  // no update has changed the Gauss-Newton matrix
  for (Index iteration = 0; iteration < 100 + 30 * unit_.size(); ++iteration) {
    if (!find_step()) return DescentEnd::kNoProgress;
    const double length = length_of(step_.move);
    if (length <= problem_.resolution) return DescentEnd::kStationary;
    const DescentEnd rest =
        length <= kSmallStep ? DescentEnd::kStationary : DescentEnd::kNoProgress;
    Sample reached;
    const Search search = search_line(reached);
    if (search == Search::kBlocked) return keeps_piece_ ? rest : DescentEnd::kBlocked;
    const bool moved = search == Search::kMoved;
    const double gain = moved ? merit(here_) - merit(reached) : 0;
    idle = gain > here_.noise ? 0 : idle + 1;
    if (!moved &&
        (reached.at.size() == 0 || !problem_.differentiate(reached, unit_, keeps_piece_))) {
      return rest;
    }
    // After a failed search this learns of the kink ahead, so that the next step runs along it.
    update_hessian(reached, moved);
    is_estimate = is_estimate && moved;
    if (moved) {
      const double taken = length_of((reached.at - here_.at).cwiseQuotient(unit_));
      // The estimate is good while the value falls fast (Fletcher and Xu 1987), or as it predicts.
      const double promised = -here_.gradient.cwiseProduct(unit_).dot(step_.move) / 2;
      const bool is_as_predicted =
          is_estimate && std::abs(gain - promised) <= kPromiseMissed * promised + here_.noise;
      const bool trust_estimate =
          reached.curvature.size() > 0 && (gain >= 0.2 * here_.value || is_as_predicted);
      is_estimate = trust_estimate;
      here_ = std::move(reached);
      damping_ = trust_estimate && taken >= 0.99 * length ? damping_ / 10 : kCautiousDamping;
      if (trust_estimate) reset_hessian();
      on_step(taken);
      if (here_.curvature.size() > 0 && here_.is_regular && length <= kLastStepOfFit) return rest;
    }
    if (idle > unit_.size() + 2) return rest;
    // The units are out of date once a coordinate has shrunk 100-fold or outgrown a step.
    const Eigen::ArrayXd size = here_.at.cwiseAbs();
    const bool shrunk =
        (size > 0 && size < 1e-2 * first_size.array() && unit_.array() <= first_size.array()).any();
    if (shrunk || (size > kLongestStep * unit_.array()).any()) break;
  }
  return DescentEnd::kUnfinished;
}

}  // namespace gne
