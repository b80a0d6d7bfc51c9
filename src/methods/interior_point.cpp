#include "methods/interior_point.h"

#include <cmath>
#include <deque>

namespace gne {

namespace {
// The start is moved inside its bounds by this part of a unit.
constexpr double kPush = 0.1;
constexpr double kLeastPush = 1e-9;  // it is cut down to this where F is undefined
// A first step of this many units shows that they are too small. They are raised so many times.
constexpr double kLongMove = 30;
constexpr int kMostEnlargements = 3;
// Units are renewed once every equation's terms have shrunk to this part of their first size. On
// the way to an answer of 0 that would never end.
constexpr double kStaleSize = 1e-3;
constexpr int kMostRenewals = 12;
// Added to the whole diagonal. It grows after short steps and shrinks after long ones.
constexpr double kFirstRegularisation = 1e-10;
constexpr double kLeastRegularisation = 1e-14;
constexpr double kMostRegularisation = 1e4;
// Added for multipliers. With less, rounding errors send those of redundant constraints so far
// off that their cancellation drowns the residual.
constexpr double kDualRegularisation = 1e-9;
constexpr double kStepAccuracy = 1e-8;
// A step goes this part of the way to the nearest bound, and more as the merit vanishes.
constexpr double kToBoundary = 0.95;
constexpr double kMostCentring = 0.5;
constexpr double kLeastGapPerImbalance = 1e-2;
constexpr int kCorrectors = 2;
constexpr double kInteriorDecrease = 1e-4;
// After a step shorter than this, the next aims nearer the central path.
constexpr double kShortStep = 0.05;
// The merit at which Newton's method is first tried, and the one that is only rounding.
constexpr double kNearAnswer = 1e-7;
constexpr double kLeastInteriorMerit = 1e-14;
// A step must beat the worst of so many last merits (Grippo, Lampariello and Lucidi 1986).
constexpr std::size_t kMemory = 4;
// The run ends after so many steps that together gain less than a tenth.
constexpr int kInteriorPatience = 25;
}  // namespace

// The variables of `start`, moved inside their bounds by the part `push` of a unit.
Vector InteriorPoint::pushed_inside(const Vector& start, const Scaling& scaling,
                                    double push) const {
  const Index variables = problem_.variables();
  const auto lower = problem_.lower().head(variables).array();
  const auto upper = problem_.upper().head(variables).array();
  const Array margin = push * scaling.unit.head(variables).array().min(2 * (upper - lower));
  return start.head(variables).array().max(lower + margin).min(upper - margin);
}

bool InteriorPoint::initialise(const Vector& start, const Scaling& scaling) {
  const Index size = problem_.size();
  const Index variables = problem_.variables();
  const auto lower = problem_.lower().array();
  const auto upper = problem_.upper().array();
  is_free_ = (lower < upper).cast<double>();
  has_lower_ = is_free_ * lower.isFinite().cast<double>();
  has_upper_ = is_free_ * upper.isFinite().cast<double>();
  pairs_ = has_lower_.sum() + has_upper_.sum();
  fixed_.resize(size);
  for (Index k = 0; k < size; ++k) fixed_[k] = is_free_[k] == 0 ? 1 : 0;

  Point& point = state_.point;
  bool defined = false;
  for (double push = kPush; !defined && push > kLeastPush; push /= 30) {
    point.z.setZero(size);
    point.z.head(variables) = pushed_inside(start, scaling, push);
    defined = problem_.residual(point.z, point.f);
  }
  if (!defined) return false;
  estimate_scaling(problem_, point, problem_.jacobian(), scaling_);
  for (Index k = variables; k < size; ++k) {
    point.z[k] = has_lower_[k] * scaling_.unit[k] * std::min(0.5, std::sqrt(settings_.first_gap));
  }
  if (!problem_.residual(point.z, point.f)) return false;

  const auto unit = scaling_.unit.head(size).array();
  const Array push = scaling_.row.array() * point.f.array();
  state_.below = (has_lower_ > 0).select((point.z.array() - lower) / unit, 1);
  state_.above = (has_upper_ > 0).select((upper - point.z.array()) / unit, 1);
  const auto dual = [this](const Array& distance, const Array& wanted) -> Array {
    return (settings_.first_gap / distance.max(kPush)).max(wanted / distance.max(1));
  };
  state_.lower_dual = has_lower_ * dual(state_.below, push);
  state_.upper_dual = has_upper_ * dual(state_.above, -push);
  merit_ = merit_of(state_);
  is_factored_ = false;
  regularisation_ = kFirstRegularisation;
  return (state_.below > 0).all() && (state_.above > 0).all();
}

// From a start much nearer its bounds than the constraints ask it to move, every step is cut
// short: flows of 1 where thousands are needed. So the variables then start further inside, by the
// length of the first step, and get their units there (after Mehrotra 1992). It leaves the first
// step's matrix factored.
bool InteriorPoint::start_with_room(const Vector& start, const Scaling& scaling) {
  if (!initialise(start, scaling)) return false;
  const Index variables = problem_.variables();
  const auto unit = [&] { return scaling_.unit.head(variables).array(); };
  for (int round = 0; factor() && round < kMostEnlargements; ++round) {
    if (problem_.multipliers() == 0 || !solve_direction(0 * has_lower_, 0 * has_upper_)) break;
    const Array width = (problem_.upper() - problem_.lower()).head(variables).array() / unit();
    const Array step = direction_.z.head(variables);
    const double longest = step.abs().min(width).maxCoeff();
    if (longest < kLongMove) break;
    // Much the same margin for all keeps the start near the central path.
    const Array margin = step.abs().max(kPush * longest) * unit();
    const Array inward = (has_lower_ - has_upper_).head(variables);
    Vector inside = state_.point.z;
    inside.head(variables).array() +=
        (has_lower_ + has_upper_ > 0).head(variables).select(inward * margin, step * unit());
    Scaling larger = scaling_;
    larger.unit.head(variables) = margin;
    if (pushed_inside(inside, larger, kPush) == state_.point.z.head(variables)) break;
    if (initialise(inside, larger)) continue;
    if (!initialise(start, scaling)) return false;
    round = kMostEnlargements;
  }
  return true;
}

// Whether the variables have shrunk since the units were chosen, and their equations far more.
bool InteriorPoint::has_outlived_units() {
  const Array shrinkage =
      state_.point.z.array().abs() / scaling_.unit.head(problem_.size()).array();
  if ((is_free_ * shrinkage).head(problem_.variables()).mean() > 0.5) return false;
  const SparseRows& jacobian = problem_.jacobian();
  Vector magnitudes(jacobian.pattern->rows());
  magnitudes.head(problem_.size()) = state_.point.z.cwiseAbs();
  jacobian.extend_magnitudes(magnitudes);
  for (int row = 0; row < problem_.variables(); ++row) {
    const double size =
        std::abs(state_.point.f[row]) + jacobian.row_magnitude(row, magnitudes.data());
    if (is_free_[row] * scaling_.row[row] * size > kStaleSize) return false;
  }
  return true;
}

double InteriorPoint::gap(const State& state) const {
  if (pairs_ == 0) return 0;
  return (state.below * state.lower_dual + state.above * state.upper_dual).sum() / pairs_;
}

double InteriorPoint::merit_of(const State& state) const {
  const double imbalance = (is_free_ * (scaling_.row.array() * state.point.f.array() -
                                        state.lower_dual + state.upper_dual))
                               .square()
                               .mean();
  return std::sqrt(imbalance) + gap(state);
}

// The Newton direction towards the given complementarity products.
bool InteriorPoint::solve_direction(const Array& lower_target, const Array& upper_target) {
  const State& s = state_;
  rhs_ = is_free_ * (lower_target / s.below - upper_target / s.above -
                     scaling_.row.array() * s.point.f.array());
  if (!context_.steps.solve(rhs_, direction_.z, kStepAccuracy)) return false;
  const auto step = direction_.z.array();
  direction_.lower_dual = (lower_target - s.lower_dual * step) / s.below - s.lower_dual;
  direction_.upper_dual = (upper_target + s.upper_dual * step) / s.above - s.upper_dual;
  return true;
}

double InteriorPoint::longest_step() const {
  double fastest = 0;
  for (Index k = 0; k < problem_.size(); ++k) {
    if (has_lower_[k] > 0) {
      fastest = std::max({fastest, -direction_.z[k] / state_.below[k],
                          -direction_.lower_dual[k] / state_.lower_dual[k]});
    }
    if (has_upper_[k] > 0) {
      fastest = std::max({fastest, direction_.z[k] / state_.above[k],
                          -direction_.upper_dual[k] / state_.upper_dual[k]});
    }
  }
  return 1 / fastest;
}

// Gondzio's correctors (1996) lengthen the step for one more solve each. They aim the products
// that a longer step would leave far from `target` back to within a factor of 10.
void InteriorPoint::correct_centrality(double target, Array& lower_target, Array& upper_target) {
  double length = longest_step();
  for (int round = 0; round < kCorrectors && length < 0.9; ++round) {
    const double longer = std::min(1.0, 1.5 * length + 0.2);
    const auto correction = [&](const Array& product) -> Array {
      return (product.max(target / 10).min(10 * target) - product).max(-10 * target);
    };
    const Direction plain = direction_;
    const auto step = longer * plain.z.array();
    lower_target += has_lower_ * correction((state_.below + step) *
                                            (state_.lower_dual + longer * plain.lower_dual));
    upper_target += has_upper_ * correction((state_.above - step) *
                                            (state_.upper_dual + longer * plain.upper_dual));
    if (!solve_direction(lower_target, upper_target) || longest_step() < 1.01 * length) {
      direction_ = plain;
      return;
    }
    length = longest_step();
  }
}

bool InteriorPoint::move(double length) {
  context_.poll();
  const auto step = length * direction_.z.array();
  trial_.point.z = state_.point.z.array() + step * scaling_.unit.head(problem_.size()).array();
  problem_.project(trial_.point.z);
  trial_.below = state_.below + has_lower_ * step;
  trial_.above = state_.above - has_upper_ * step;
  trial_.lower_dual = state_.lower_dual + length * direction_.lower_dual;
  trial_.upper_dual = state_.upper_dual + length * direction_.upper_dual;
  return problem_.residual(trial_.point.z, trial_.point.f);
}

bool InteriorPoint::factor() {
  const SparseRows& jacobian = problem_.jacobian();
  scale_aggregates(jacobian, scaling_);
  diagonal_ = state_.lower_dual / state_.below + state_.upper_dual / state_.above + regularisation_;
  diagonal_.segment(problem_.variables(), problem_.multipliers()).array() += kDualRegularisation;
  return is_factored_ = context_.steps.factor({&jacobian, &scaling_, &fixed_, &diagonal_, 0});
}

// Returns the length of the step taken, or 0. A cautious step aims nearer the central path.
double InteriorPoint::take_step(bool cautious) {
  if (!is_factored_ && !factor()) return 0;
  is_factored_ = false;
  const double current_gap = gap(state_);
  double target = 0.5 * current_gap;
  Array lower_target = target * has_lower_;
  Array upper_target = target * has_upper_;
  if (!cautious && pairs_ > 0) {
    if (!solve_direction(0 * has_lower_, 0 * has_upper_)) return 0;
    const double length = std::min(1.0, longest_step());
    const auto step = direction_.z.array();
    const double reached =
        ((state_.below + length * step) * (state_.lower_dual + length * direction_.lower_dual) +
         (state_.above - length * step) * (state_.upper_dual + length * direction_.upper_dual))
            .sum() /
        pairs_;
    target = current_gap * std::clamp(std::pow(reached / current_gap, 3), settings_.least_centring,
                                      kMostCentring);
    // The gap must not close long before the equations hold, or the iterates jam at a bound.
    target = std::max(target,
                      std::min(0.9 * current_gap, kLeastGapPerImbalance * (merit_ - current_gap)));
    lower_target = has_lower_ * (target - step * direction_.lower_dual);
    upper_target = has_upper_ * (target + step * direction_.upper_dual);
  }
  if (!solve_direction(lower_target, upper_target)) return 0;
  if (pairs_ > 0) correct_centrality(target, lower_target, upper_target);

  double length = std::min(1.0, std::max(kToBoundary, 1 - merit_) * longest_step());
  for (int halving = 0; halving < 20; ++halving, length /= 2) {
    if (!move(length)) continue;
    const double merit = merit_of(trial_);
    if (merit <= (1 - kInteriorDecrease * length) * reference_) {
      std::swap(state_, trial_);
      merit_ = merit;
      return length;
    }
  }
  problem_.residual(state_.point.z, state_.point.f);
  return 0;
}

// An unknown is put on a bound that is nearer than its dual is to 0.
Vector InteriorPoint::with_likely_bounds() const {
  const auto at_upper = (state_.above < state_.upper_dual).select(problem_.upper(), state_.point.z);
  return (state_.below < state_.lower_dual).select(problem_.lower(), at_upper);
}

bool InteriorPoint::run(const Vector& start, const Scaling& scaling,
                        const InteriorSettings& settings, const Finisher& finish) {
  settings_ = settings;
  if (!start_with_room(start, scaling)) return false;
  std::deque<double> recent{merit_};
  double best = merit_;
  double next_finish = kNearAnswer;
  double last_finish = kInfinity;
  const auto try_finishing = [&] {
    Vector z = with_likely_bounds();
    last_finish = merit_;
    return finish(z, scaling_);
  };
  bool cautious = false;
  int renewals = 0;
  for (int iteration = 0, idle = 0; iteration < settings.max_iterations && idle < kInteriorPatience;
       ++iteration) {
    context_.log.allow_iteration();
    reference_ = *std::max_element(recent.begin(), recent.end());
    const double length = take_step(cautious);
    context_.log.record(Method::kInterior, state_.point);
    // Two short steps in a row point to a matrix that is nearly singular, or not monotone.
    if (length < kShortStep / 5 && cautious)
      regularisation_ = std::max(30 * regularisation_, 1e-3 * merit_);
    if (length > 0.3) regularisation_ = std::max(regularisation_ / 10, kLeastRegularisation);
    if (regularisation_ > kMostRegularisation) break;
    cautious = length < kShortStep;
    recent.push_back(merit_);
    if (recent.size() > kMemory) recent.pop_front();
    idle = merit_ < 0.9 * best ? 0 : idle + 1;
    if (idle == 0) best = merit_;
    if (merit_ > next_finish && renewals < kMostRenewals && has_outlived_units()) {
      ++renewals;
      const Vector reached = state_.point.z;
      Scaling units;
      estimate_scaling(problem_, state_.point, problem_.jacobian(), units);
      if (!start_with_room(reached, units)) return false;
      recent.assign(1, best = merit_);
    }
    if (merit_ > next_finish) continue;
    if (try_finishing()) return true;
    if (merit_ < kLeastInteriorMerit) return false;
    next_finish = 1e-3 * merit_;
    problem_.residual(state_.point.z, state_.point.f);
  }
  return merit_ < 0.5 * last_finish && try_finishing();
}

}  // namespace gne
