#include "analysis/outer/local_search.h"

#include <numeric>

#include "analysis/outer/gauss_newton.h"

namespace gne {

namespace {

constexpr double kRunaway = 1e13;
// A descent toward a kink at 0 would never end if its units could shrink by more than this.
constexpr double kSmallestUnit = 1e-8;
constexpr int kMaxRounds = 60;
// The neighbours of a point are this many units away, along at most so many coordinates.
constexpr double kNeighbourDistance = 1e-2;
constexpr std::size_t kMostNeighbourCoordinates = 50;
// A boundary nearer than this, in units, is crossed if that costs at most so many times the noise.
constexpr double kLandingDistance = 1e-6;
constexpr double kLandingCost = 1e6;

// Holds the whole numbers of a problem where they are, for as long as it lives.
class IntegersHeld {
 public:
  IntegersHeld(PiecewiseProblem& problem, const Vector& at)
      : problem_(problem), lower_(problem.lower), upper_(problem.upper) {
    for (Index j = 0; j < at.size(); ++j) {
      if (problem.is_integer(j)) problem.lower[j] = problem.upper[j] = at[j];
    }
  }
  ~IntegersHeld() {
    problem_.lower.swap(lower_);
    problem_.upper.swap(upper_);
  }
  IntegersHeld(const IntegersHeld&) = delete;
  IntegersHeld& operator=(const IntegersHeld&) = delete;

 private:
  PiecewiseProblem& problem_;
  Vector lower_;
  Vector upper_;
};

}  // namespace

// How many times the violation of `sample` exceeds the noise at `near`, at worst.
double LocalSearch::infeasibility(const Sample& sample, const Sample& near) const {
  if (sample.rows.size() == 0) return 0;
  const Eigen::ArrayXd noise = near.row_noise.cwiseMax(1e-150);
  return (problem_.violations(sample, near).array() / noise).maxCoeff();
}

bool LocalSearch::is_better(const Sample& sample, const Iterate& near, double margin) const {
  const Sample& other = near.sample;
  const double before = infeasibility(other, other);
  const double after = infeasibility(sample, other);
  if (!is_feasible(other)) return after < 0.9 * before;
  const double noise =
      other.noise + near.multipliers.cwiseAbs().dot(other.row_noise) * (1 + before);
  return after <= before + 1 && sample.value < other.value - margin * noise;
}

Vector LocalSearch::guess_unit(const Vector& at) const {
  const Eigen::ArrayXd width = problem_.upper - problem_.lower;
  return (at.array() != 0).select(at.cwiseAbs(), (width > 0).select(width.min(1), 1));
}

LocalMinimum LocalSearch::begin_at(Sample sample, Vector unit) {
  if (unit.size() == 0) unit = guess_unit(sample.at);
  const bool has_derivatives = problem_.differentiate(sample, unit, false);
  const Index rows = sample.rows.size();
  if (!std::isfinite(sample.noise)) sample.noise = 0;
  if (sample.row_noise.size() != rows) sample.row_noise.setZero(rows);
  return {has_derivatives ? Status::kIterationLimit : Status::kStalled,
          {std::move(sample), Vector::Zero(rows), Vector::Zero(unit.size())},
          unit,
          Flags(unit.size(), 0)};
}

// A coordinate's own size, unless it is near zero by chance.
void LocalSearch::renew_units() {
  Vector& unit = now_->unit;
  for (Index j = 0; j < unit.size(); ++j) {
    const double width = problem_.upper[j] - problem_.lower[j];
    const double size = std::abs(here().at[j]);
    const double reach = here().reach[j];
    if (reach > 0 && reach < kInfinity && width > 0) {
      least_unit_[j] =
          std::min({0.1 * reach, width, size == 0 ? kInfinity : std::max(1.0, unit[j])});
    }
    unit[j] = std::max({size, least_unit_[j], kSmallestUnit * first_unit_[j]});
  }
}

DescentEnd LocalSearch::descend(bool keeps_piece) {
  const IntegersHeld held(problem_, here().at);
  if (problem_.lower == problem_.upper) return DescentEnd::kStationary;
  const Vector& unit = now_->unit;
  // The noise and any differences depend on the units.
  const Eigen::ArrayXd growth = unit.cwiseQuotient(here().unit);
  if (keeps_piece || (growth > 2 || growth < 0.5).any()) {
    Sample renewed = here();
    if (!problem_.differentiate(renewed, unit, keeps_piece)) return DescentEnd::kBlocked;
    here() = std::move(renewed);
  }
  const auto on_step = [&](double length) {
    steps.push_back(length);
    on_step_(here());
    if (static_cast<Index>(steps.size()) >= max_steps_) throw LimitReached(false);
  };
  if (here().curvature_times) {
    const DescentEnd end = descend_by_gauss_newton(problem_, now_->iterate, unit, on_step);
    // Only the quasi-Newton method can follow a kink.
    if (end != DescentEnd::kNoProgress || unit.size() > kMostDenseCoordinates) return end;
  }
  return PiecewiseDescent(problem_, now_->iterate, unit, keeps_piece, poll_).run(on_step);
}

void LocalSearch::settle(LocalMinimum& point) {
  if (point.status == Status::kStalled) return;
  now_ = &point;
  least_unit_ = first_unit_ = point.unit;
  point.status = descend_to_rest();
}

Status LocalSearch::descend_to_rest() {
  renew_units();
  const Vector horizon = kRunaway * now_->unit.cwiseMax(1);
  for (int round = 0; round < kMaxRounds; ++round) {
    if (static_cast<Index>(steps.size()) >= max_steps_) throw LimitReached(false);
    // At a kink each round may gain a little more, so ever more is asked of the next.
    const double margin = std::min(1e5, 10 * std::pow(4.0, round));
    renew_units();
    const Iterate before = now_->iterate;
    DescentEnd end = descend(false);
    if (end == DescentEnd::kBlocked) {
      end = descend(true);
      if (end == DescentEnd::kNoProgress) end = DescentEnd::kBlocked;
    }
    if ((here().at.cwiseAbs().array() > horizon.array()).any()) return Status::kUnbounded;
    now_->is_smooth = end == DescentEnd::kStationary && here().is_regular;
    // A descent can end early on curvature that is out of date, so a fresh one must agree.
    const bool gained =
        is_better(here(), before, margin) || (!is_feasible(before.sample) && is_feasible(here()));
    if (gained || move_to_neighbour(margin)) continue;
    if (!is_feasible(here())) return Status::kInfeasible;
    if (end == DescentEnd::kBlocked) return Status::kStalled;
    if (here().is_beside_bound && now_->unit.size() <= kMostDenseCoordinates) land_on_bounds();
    return Status::kSolved;
  }
  return Status::kStalled;
}

// The coordinates about which the derivatives leave most doubt: whole numbers, those with no effect
// on a fit, and then the steepest. Where J'J is regular, a stationary fit leaves none.
std::vector<Index> LocalSearch::doubtful_coordinates() {
  const Iterate& iterate = now_->iterate;
  const Vector imbalance = here().gradient - iterate.bound_multipliers +
                           here().row_jacobian.transpose().lazyProduct(iterate.multipliers);
  Eigen::ArrayXd doubt = imbalance.cwiseAbs().cwiseProduct(now_->unit);
  if (here().curvature_diagonal.size() > 0) {
    if (now_->is_smooth) doubt.setConstant(-1);
    const Eigen::ArrayXd effect = here().curvature_diagonal.cwiseProduct(now_->unit.cwiseAbs2());
    doubt = (effect <= here().noise).select(kInfinity, doubt);
  }
  std::vector<Index> order;
  for (Index j = 0; j < doubt.size(); ++j) {
    if (problem_.is_integer(j)) doubt[j] = kInfinity;
    if (doubt[j] >= 0) order.push_back(j);
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return doubt[a] > doubt[b]; });
  order.resize(std::min(order.size(), kMostNeighbourCoordinates));
  return order;
}

// Derivatives say nothing of a whole number, a maximum or a flat stretch. The values of a point's
// neighbours do, and it moves to the first that is better.
bool LocalSearch::move_to_neighbour(double margin) {
  now_->flat.assign(now_->unit.size(), 0);
  for (const Index j : doubtful_coordinates()) {
    for (const double side : {-1.0, 1.0}) {
      Sample next;
      next.at = here().at;
      next.at[j] += side * (problem_.is_integer(j) ? 1 : kNeighbourDistance * now_->unit[j]);
      const bool is_inside = next.at == problem_.clamp(next.at);
      next.at = problem_.clamp(next.at);
      if (next.at == here().at || !problem_.evaluate(next, &here())) continue;
      if (is_better(next, now_->iterate, margin)) {
        LocalMinimum moved = begin_at(std::move(next), now_->unit);
        if (moved.status == Status::kStalled) continue;
        now_->iterate = std::move(moved.iterate);
        on_step_(here());
        return true;
      }
      const bool is_level = std::abs(next.value - here().value) <= margin * here().noise;
      if (is_inside && is_level && infeasibility(next, here()) <= 1) now_->flat[j] = 1;
    }
  }
  return false;
}

// At a kink, such as where a firm just leaves the market, a descent ends a hair to either side.
// This takes the side on which the firm is out, by the shortest step over the nearest boundaries.
void LocalSearch::land_on_bounds() {
  Sample piece = here();
  if (!problem_.differentiate(piece, now_->unit, true)) return;
  const Eigen::ArrayXd room_below = here().at - problem_.lower;
  const Eigen::ArrayXd room_above = problem_.upper - here().at;
  Vector move = Vector::Zero(now_->unit.size());
  for (int sweep = 0; sweep < 10; ++sweep) {
    for (Index k = 0; k < piece.boundaries.size(); ++k) {
      if (!(piece.boundaries[k] < 0 && piece.boundaries[k] > -kLandingDistance)) continue;
      Eigen::ArrayXd normal = piece.boundary_jacobian.row(k).transpose().cwiseProduct(now_->unit);
      normal = ((normal > 0).select(room_above, room_below) > 0).select(normal, 0);
      const double lack = 1e3 * kEpsilon - 1.1 * piece.boundaries[k] - normal.matrix().dot(move);
      const double square = normal.square().sum();
      if (lack > 0 && square > 0) move += lack / square * normal.matrix();
    }
  }
  Sample landed;
  landed.at = problem_.clamp(here().at + move.cwiseProduct(now_->unit));
  if (move.lpNorm<Eigen::Infinity>() <= kLandingDistance && problem_.evaluate(landed, &here()) &&
      landed.value <= here().value + kLandingCost * here().noise &&
      problem_.differentiate(landed, now_->unit, false) && is_feasible(landed)) {
    here() = std::move(landed);
  }
}

}  // namespace gne
