#include "methods/augmented_lagrangian.h"

#include <cmath>

#include "core/spread.h"
#include "methods/stationary_point.h"

namespace gne {

namespace {
// All in scaled terms, where the cost, the rows and the variables are of size 1 at the start.
constexpr double kFeasible = 1e-11;
constexpr double kStationary = 1e-11;
// A variable this near a bound that the gradient pushes it to is held there (Bertsekas 1982).
constexpr double kNearBound = 1e-3;
// A full step that promises less than kTinyDecrease is taken, unless the value rises by more than
// kValueNoise and its rounding. One shorter than kTinyStep is the last.
constexpr double kTinyDecrease = 1e-12;
constexpr double kValueNoise = 1e-15;
constexpr double kTinyStep = 1e-14;
constexpr double kFirstDamping = 1e-6;
constexpr double kLeastInnerDamping = 1e-18;
constexpr double kInnerStepAccuracy = 1e-8;
// Curvature above minus this counts as none.
constexpr double kFlat = 1e-9;
// The cost is unbounded if the variables pass kRunaway, with rows within kRunawayViolation of them.
constexpr double kRunaway = 1e12;
constexpr double kRunawayViolation = 1e-9;
constexpr double kFirstPenalty = 100;
constexpr double kLargestPenalty = 1e14;
constexpr Index kManyRows = 50;
constexpr int kMaxRounds = 50;
constexpr int kMaxNewtonSteps = 100;
}  // namespace

AugmentedLagrangian::AugmentedLagrangian(Functions& problem, Vector targets, const Poll& poll)
    : problem_(problem),
      model_(problem.differentiate(poll)),
      targets_(std::move(targets)),
      poll_(poll),
      variables_(problem.layout().variables()),
      rows_(targets_.size()),
      fixed_(model_->size()) {
  steps_.reset(targets_.size(), 1, &poll);
}

// One size for the whole cost, so that the scaled conditions are those of a scaled minimisation.
bool AugmentedLagrangian::choose_scaling() {
  point_.z = model_->unknowns_at(y_);
  if (!model_->residual(point_.z, point_.f) || model_->is_limit()) return false;
  jacobian_ = &model_->jacobian();
  estimate_scaling(*model_, point_, *jacobian_, scaling_);
  const auto unit = scaling_.unit.head(variables_);
  cost_size_ = unit.cwiseQuotient(scaling_.row.head(variables_)).maxCoeff();
  scaling_.row.head(variables_) = unit / cost_size_;
  scaling_.unit.segment(variables_, rows_.size()) = cost_size_ * scaling_.row.tail(rows_.size());
  return std::isfinite(cost_size_);
}

double AugmentedLagrangian::augmented(const Vector& y) {
  poll_();
  cost_ = problem_.evaluate(y, 0, rows_);
  rows_ = (rows_ - targets_).cwiseProduct(scaling_.row.tail(rows_.size()));
  new_multipliers_ = (multipliers_ + penalty_ * rows_).cwiseMax(model_->lower().tail(rows_.size()));
  const double value =
      cost_ / cost_size_ +
      (new_multipliers_ - multipliers_).dot(new_multipliers_ + multipliers_) / (2 * penalty_);
  return std::isnan(value) || !rows_.allFinite() ? kInfinity : value;
}

double AugmentedLagrangian::scaled_violation() const {
  double largest = 0;
  for (int row = 0; row < rows_.size(); ++row) {
    largest = std::max(largest, problem_.layout().violation(row, rows_[row]));
  }
  return largest;
}

// The gradient at y_, and which variables and rows take no part in the next step.
bool AugmentedLagrangian::linearise() {
  value_ = augmented(y_);
  point_.z << y_, new_multipliers_.cwiseProduct(scaling_.unit.segment(variables_, rows_.size()));
  if (!std::isfinite(value_) || !model_->residual(point_.z, point_.f)) return false;
  jacobian_ = &model_->jacobian();
  scale_aggregates(*jacobian_, scaling_);
  gradient_ = point_.f.head(variables_).cwiseProduct(scaling_.row.head(variables_));
  gradient_norm_ = 0;
  for (Index j = 0; j < variables_; ++j) {
    const double reach = std::max(1.0, std::abs(y_[j]) / scaling_.unit[j]);
    gradient_norm_ =
        std::max(gradient_norm_, reach * natural_residual(*model_, point_, scaling_, j));
  }
  for (Index j = 0; j < variables_; ++j) {
    const double room = gradient_[j] > 0 ? y_[j] - model_->lower()[j] : model_->upper()[j] - y_[j];
    const bool is_active = room <= std::min(kNearBound, gradient_norm_) * scaling_.unit[j] &&
                           std::abs(gradient_[j]) > kStationary;
    fixed_[j] = is_active || model_->lower()[j] == model_->upper()[j] ? 1 : 0;
  }
  for (int row = 0; row < rows_.size(); ++row) {
    fixed_[variables_ + row] =
        new_multipliers_[row] == 0 && !problem_.layout().is_equality(row) ? 1 : 0;
  }
  return true;
}

// Backtracks along the projected path. Near the end a step gains less than values can show.
bool AugmentedLagrangian::search_along(const Vector& direction, double slope) {
  const double rounding = 8 * kEpsilon * std::abs(value_);
  const Vector step = direction.cwiseProduct(scaling_.unit.head(variables_));
  double length = 1;
  for (int halving = 0; halving < 30; ++halving, length /= 2) {
    const Vector y = (y_ + length * step)
                         .cwiseMax(model_->lower().head(variables_))
                         .cwiseMin(model_->upper().head(variables_));
    const double value = augmented(y);
    const bool below_rounding = length == 1 && slope < 0 && -slope <= kTinyDecrease &&
                                value <= value_ + rounding + kValueNoise;
    if (value < value_ - rounding || below_rounding) {
      finished_ = (y - y_).cwiseQuotient(scaling_.unit.head(variables_)).norm() <= kTinyStep;
      y_ = y;
      return true;
    }
  }
  return false;
}

bool AugmentedLagrangian::newton_step(double damping) {
  Vector diagonal = Vector::Constant(model_->size(), 1 / penalty_);
  diagonal.head(variables_).setConstant(damping);
  Vector rhs = Vector::Zero(model_->size());
  for (Index j = 0; j < variables_; ++j) {
    const double bound = gradient_[j] > 0 ? model_->lower()[j] : model_->upper()[j];
    rhs[j] = fixed_[j] != 0 ? (bound - y_[j]) / scaling_.unit[j] : -gradient_[j];
  }
  Vector step;
  if (!steps_.factor({jacobian_, &scaling_, &fixed_, &diagonal, 0}) ||
      !steps_.solve(rhs, step, kInnerStepAccuracy)) {
    return false;
  }
  const double slope = gradient_.dot(step.head(variables_));
  return slope < 0 && search_along(step.head(variables_), slope);
}

// False if the iterates run away.
bool AugmentedLagrangian::minimise_augmented() {
  finished_ = false;
  double damping = kFirstDamping;
  int below_rounding = 0;
  for (int count = 0; count < kMaxNewtonSteps && !finished_ && below_rounding < 4; ++count) {
    const double before = count == 0 ? kInfinity : value_;
    if (!linearise() || gradient_norm_ <= kStationary) break;
    below_rounding =
        before - value_ <= kValueNoise * (1 + std::abs(value_)) ? below_rounding + 1 : 0;
    int failures = 0;
    while (failures < 14 && !newton_step(damping)) {
      damping = std::max(++failures * 8 * damping, 1e-4 * gradient_norm_);
    }
    if (failures == 14) break;
    damping = std::max(damping / (failures == 0 ? 30 : 2), kLeastInnerDamping);
    if ((y_.array().abs() > kRunaway * scaling_.unit.head(variables_).array()).any()) return false;
  }
  return (value_ = augmented(y_)) > -kInfinity;
}

// Conjugate gradients on the Hessian, with `penalty` on the active rows, meet a direction of
// negative curvature if there is one. Empty if they converge first.
Vector AugmentedLagrangian::negative_curvature(double penalty) {
  const Index size = model_->size();
  Vector is_free(size);
  for (Index k = 0; k < size; ++k) is_free[k] = fixed_[k] != 0 ? 0 : 1;
  Vector extended(scaling_.unit.size());
  Vector product(size);
  const auto times_jacobian = [&](const Vector& scaled) {
    extended.head(size) = scaled.cwiseProduct(scaling_.unit.head(size));
    jacobian_->multiply(extended, product);
    product.array() *= scaling_.row.array() * is_free.array();
  };
  Vector residual(variables_);
  for (Index j = 0; j < variables_; ++j) residual[j] = is_free[j] * wobble(j);
  Vector direction = residual;
  Vector both(size);
  const double enough = 1e-16 * residual.squaredNorm();
  for (Index k = 0; k < std::min<Index>(3 * variables_, 600) && residual.squaredNorm() > enough;
       ++k) {
    poll_();
    both << direction, Vector::Zero(rows_.size());
    times_jacobian(both);
    both.tail(rows_.size()) = -penalty * product.tail(rows_.size());
    if (rows_.size() > 0) times_jacobian(both);
    const Vector curved = product.head(variables_) + kFlat * direction;
    const double curvature = direction.dot(curved);
    if (curvature <= 0) return direction / direction.cwiseAbs().maxCoeff();
    const double before = residual.squaredNorm();
    residual -= before / curvature * curved;
    direction = residual + residual.squaredNorm() / before * direction;
  }
  return {};
}

bool AugmentedLagrangian::leave_saddle() {
  if (!linearise()) return false;
  const Vector direction = negative_curvature(std::min(penalty_, 1e4));
  return direction.size() > 0 && (search_along(direction, 0) || search_along(-direction, 0));
}

void AugmentedLagrangian::polish(ConstrainedMinimum& minimum) {
  Vector z(model_->size());
  z << minimum.at, minimum.multipliers;
  z = polish_stationary_point(*model_, z, poll_);
  if (z.size() == 0) return;
  const double cost = problem_.evaluate(z.head(variables_), 0, rows_);
  if (!(cost <= minimum.cost + kStationary * cost_size_)) return;
  minimum = {z.head(variables_), cost, true, false, z.tail(rows_.size())};
}

ConstrainedMinimum AugmentedLagrangian::descend(const Vector& start) {
  // With many rows, learning the multipliers from zero would take hundreds of steps.
  const Vector guess =
      rows_.size() > kManyRows ? find_stationary_point(*model_, start, poll_) : Vector();
  y_ = guess.size() > 0 ? guess.head(variables_) : start;
  if (!choose_scaling()) return {start};
  multipliers_.setZero(rows_.size());
  if (guess.size() > 0) {
    multipliers_ =
        guess.tail(rows_.size()).cwiseQuotient(scaling_.unit.segment(variables_, rows_.size()));
  }
  penalty_ = kFirstPenalty;
  double previous_violation = kInfinity;
  int escapes = 0;
  int stuck = 0;
  for (int round = 0; round < kMaxRounds && stuck < 5; ++round) {
    const Vector before = y_;
    if (!minimise_augmented()) {
      augmented(y_);
      const double distance =
          y_.cwiseQuotient(scaling_.unit.head(variables_)).cwiseAbs().maxCoeff();
      if (scaled_violation() <= kRunawayViolation * std::max(1.0, distance))
        return {y_, cost_, true, true};
      // The cost outruns the penalty outside the feasible set.
      y_ = before;
      penalty_ *= 100;
      if (penalty_ > kLargestPenalty) break;
      continue;
    }
    // This also measures slack in rows that still carry a multiplier.
    const double violation =
        rows_.size() == 0 ? 0 : (new_multipliers_ - multipliers_).cwiseAbs().maxCoeff() / penalty_;
    multipliers_ = new_multipliers_;
    if (violation <= kFeasible) {
      if (++escapes > 5 || !leave_saddle()) break;
    } else if (violation > 0.05 * previous_violation) {
      penalty_ = std::min(20 * penalty_, kLargestPenalty);
    }
    stuck = violation > 0.9 * previous_violation && penalty_ > 1e6 ? stuck + 1 : 0;
    previous_violation = violation;
  }
  if (!std::isfinite(augmented(y_))) return {y_};
  double charge = 0;
  for (int row = 0; row < rows_.size(); ++row) {
    charge += (2 * std::abs(multipliers_[row]) + 1) * problem_.layout().violation(row, rows_[row]);
  }
  return {y_, cost_ + cost_size_ * charge, scaled_violation() <= 100 * kFeasible, false,
          multipliers_.cwiseProduct(scaling_.unit.segment(variables_, rows_.size()))};
}

ConstrainedMinimum AugmentedLagrangian::minimise(const Vector& start) {
  ConstrainedMinimum result = descend(start);
  // Tolerances are in the units of the start, which may not suit where the descent ended.
  for (int again = 0; again < 2 && result.feasible && !result.unbounded; ++again) {
    const Vector from = result.at;
    const auto unit = scaling_.unit.head(variables_);
    if (from.cwiseQuotient(unit).cwiseAbs().maxCoeff() > 1e-2 &&
        (from - start).cwiseQuotient(unit).norm() < 1e2)
      break;
    ConstrainedMinimum closer = descend(from);
    if (!closer.feasible || !(closer.cost < result.cost)) break;
    result = std::move(closer);
  }
  return result;
}

}  // namespace gne
