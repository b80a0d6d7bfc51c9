#include "analysis/branches.h"

#include "methods/stationary_point.h"

namespace gne {

namespace {

// Distances are relative to the sizes of the variables, and steps are shares of the way.
constexpr double kNoMove = 1e-6;
constexpr double kSmallMove = 1e-4;
constexpr double kSameEquilibrium = 1e-2;
constexpr double kApart = 1e-5;
// The share of a move by which it may miss its prediction.
constexpr double kMiss = 0.25;
constexpr double kFirstStep = 1e-5;
constexpr double kShortestStep = 1e-8;
// A step this short may move as far as a square root does at a fork.
constexpr double kStepAtFork = 1e-6;
constexpr int kMostSteps = 400;
constexpr int kMostHalvings = 14;
constexpr int kStepIterations = 60;
// The share of a row's effort that goes to the distant replies at each step.
constexpr double kEffortOfStep = 0.01;

// A variable that is 0 up to rounding takes its unit from the others.
Vector units_of(const Vector& sizes) {
  return sizes.array() + std::max(1e-3 * sizes.maxCoeff(), 1e-200);
}

}  // namespace

bool keeps_course(ConstVectorRef earlier, ConstVectorRef last, ConstVectorRef next, double ratio) {
  const Vector units = units_of(last.cwiseAbs().cwiseMax(next.cwiseAbs()));
  const double move = (next - last).cwiseQuotient(units).norm();
  return (next - last - ratio * (last - earlier)).cwiseQuotient(units).norm() <=
         kMiss * move + kNoMove;
}

BranchTracer::BranchTracer(const ParametricGame& game, const SolveOptions& options, Vector from,
                           Vector to)
    : game_(game), from_(std::move(from)), to_(std::move(to)) {
  options_.tolerance = options.tolerance;
  options_.time_limit = options.time_limit;
  options_.threads = options.threads;
  options_.effort = kEffortOfStep * std::min(options.effort, 100.0);
  options_.max_iterations = kStepIterations;
}

void BranchTracer::take_units_from(const std::vector<Vector>& points) {
  const Layout& layout = game_.model.layout();
  Vector sizes = Vector::Zero(layout.variables());
  for (const Vector& z : points) sizes = sizes.cwiseMax(z.head(sizes.size()).cwiseAbs());
  if (sizes.isZero(0)) sizes = (layout.upper - layout.lower).cwiseMin(1);
  units_ = units_of(sizes);
  // Any change of a whole number is a jump.
  for (int j = 0; j < layout.variables(); ++j) {
    if (layout.is_integer(j)) units_[j] = 1e-3;
  }
}

double BranchTracer::distance(const Vector& a, const Vector& b) const {
  return (a.head(units_.size()) - b.head(units_.size())).cwiseQuotient(units_).norm();
}

// Parameters that stay as they are may be infinite or missing.
bool BranchTracer::move_to(double share) {
  Vector parameters = share == 1 ? to_ : from_;
  for (Index k = 0; k < parameters.size() && share > 0 && share < 1; ++k) {
    if (from_[k] == to_[k] || std::isnan(from_[k])) continue;
    parameters[k] += share * (to_[k] - from_[k]);
    if (!std::isfinite(parameters[k])) return false;
  }
  return game_.set_parameters(parameters);
}

// Newton's method alone cannot land on a kink.
std::optional<Waypoint> BranchTracer::solve_at(double share, const Vector& start, double effort) {
  if (!move_to(share)) return std::nullopt;
  SolveOptions options = options_;
  options.effort = effort;
  for (const bool local : {true, false}) {
    const Solution& solution = game_.solve(start, options, local);
    if (solution.status == Status::kSolved) {
      return Waypoint{share, solution.point.z.array().isNaN().select(0, solution.point.z),
                      solution.costs};
    }
    if (game_.model.is_analytic()) break;
  }
  return std::nullopt;
}

// It halves the way, and goes on with the half that moves further. A jump stays as long as it was.
bool BranchTracer::is_continuous(const Vector& first, const Vector& last) {
  take_units_from({first, last});
  const double whole = distance(first, last);
  const Layout& layout = game_.model.layout();
  for (int j = 0; j < layout.variables(); ++j) {
    if (layout.is_integer(j) && first[j] != last[j]) return false;
  }
  Waypoint low{0, first};
  Waypoint high{1, last};
  for (int halving = 0; halving < kMostHalvings; ++halving) {
    const double move = distance(low.z, high.z);
    if (move <= kMiss * whole + kNoMove) return true;
    std::optional<Waypoint> middle = solve_at((low.share + high.share) / 2, low.z, 0);
    if (!middle) break;
    if (distance(middle->z, (low.z + high.z) / 2) <= kMiss / 2 * move) return true;
    (distance(low.z, middle->z) > distance(middle->z, high.z) ? high : low) = std::move(*middle);
  }
  return nearest(follow({0, first}, 1), 1, {last}) == 0;
}

// Each step must land near the line through the last two points, or it may have changed branches.
BranchTracer::Trail BranchTracer::follow(const Waypoint& from, double goal) {
  Trail trail{from};
  Vector slope = Vector::Zero(from.z.size());
  double step = kFirstStep;
  for (int count = 0; count < kMostSteps && step >= kShortestStep; ++count) {
    const Waypoint& last = trail.back();
    const double left = goal - last.share;
    if (left == 0) break;
    step = std::min(step, std::abs(left));
    const double share = step == std::abs(left) ? goal : last.share + std::copysign(step, left);
    const Vector predicted = last.z + step * slope;
    std::optional<Waypoint> next = solve_at(share, predicted, options_.effort);
    const double move = next ? distance(next->z, last.z) : kNaN;
    if (next && (distance(next->z, predicted) <= kMiss * move + kSmallMove ||
                 (step <= kStepAtFork && move <= kSameEquilibrium))) {
      slope = (next->z - last.z) / step;
      step *= trail.size() == 1 ? 1 / kFirstStep : 2;
      trail.push_back(std::move(*next));
    } else {
      step /= 3;
    }
  }
  return trail;
}

// The point at which a trail arrives, or -1.
int BranchTracer::nearest(const Trail& trail, double goal,
                          const std::vector<Vector>& points) const {
  int best = -1;
  double least = kSameEquilibrium;
  if (std::abs(trail.back().share - goal) > kStepAtFork) return best;
  for (int k = 0; k < static_cast<int>(points.size()); ++k) {
    const double gap = distance(trail.back().z, points[k]);
    if (gap < least) best = k;
    least = std::min(least, gap);
  }
  return best;
}

// Whether some unknown's distance from its bound and its equation have both all but vanished at the
// end of the trail.
bool BranchTracer::is_near_corner(const Trail& trail) {
  Model& model = game_.model;
  const auto slack_at = [&](const Waypoint& point) -> Vector {
    Vector f;
    if (!move_to(point.share) || !model.residual(point.z, f)) return Vector::Zero(model.size());
    const Vector room = (point.z - model.lower()).cwiseMin(model.upper() - point.z);
    return (room.array() > 0).select(room, f.cwiseAbs());
  };
  const Vector before = slack_at(trail.front());
  return (slack_at(trail.back()).array() < kSameEquilibrium * before.array()).any();
}

BranchEnd BranchTracer::explain(Trail trail, double goal) {
  Model& model = game_.model;
  const Waypoint& last = trail.back();
  const double beyond = last.share + std::copysign(10 * kStepAtFork, goal - last.share);
  if (!(beyond > 0 && beyond < 1) || !move_to(beyond)) return {Ending::kUnknown, std::move(trail)};
  if (model.layout().has_integers()) return {Ending::kDistantReply, std::move(trail)};
  const Vector stationary = polish_stationary_point(model, last.z, game_.poll);
  Ending reason = model.is_analytic() || !model.near_switch() ? Ending::kFold : Ending::kUnknown;
  if (stationary.size() > 0 && distance(stationary, last.z) < kSameEquilibrium) {
    const bool goes_on = solve_at(beyond, stationary, options_.effort).has_value();
    reason = goes_on ? Ending::kUnknown : Ending::kDistantReply;
  } else if (is_near_corner(trail)) {
    reason = Ending::kBound;
  }
  return {reason, std::move(trail)};
}

std::optional<BranchEnd> BranchTracer::end_of(const Vector& z) {
  Trail trail = follow({0, z}, 1);
  if (trail.back().share == 1) return std::nullopt;
  return explain(std::move(trail), 1);
}

// Where two branches that are one at `goal` come together, by bisection.
BranchEnd BranchTracer::merger(const Waypoint& own, Waypoint other, double goal) {
  Trail trail{own};
  while (std::abs(goal - trail.back().share) > kStepAtFork) {
    const double share = (trail.back().share + goal) / 2;
    Waypoint ours = follow(trail.back(), share).back();
    Waypoint theirs = follow(other, share).back();
    if (ours.share == share && theirs.share == share && distance(ours.z, theirs.z) > kApart) {
      trail.push_back(std::move(ours));
      other = std::move(theirs);
    } else {
      goal = share;
    }
  }
  const Ending reason = is_near_corner(trail) ? Ending::kBound : Ending::kFork;
  return {reason, std::move(trail)};
}

// Two equilibria are linked if each leads to the other. One that leads to the equilibrium of
// another branch has run into that branch on the way.
std::array<std::vector<Fate>, 2> BranchTracer::link(const std::vector<Vector>& first,
                                                    const std::vector<Vector>& last) {
  const std::array<const std::vector<Vector>*, 2> points{&first, &last};
  std::vector<Vector> all = first;
  all.insert(all.end(), last.begin(), last.end());
  take_units_from(all);
  std::array<std::vector<Fate>, 2> fates;
  for (const int side : {0, 1}) {
    for (const Vector& z : *points[side]) {
      Trail trail = follow({1.0 * side, z}, 1 - side);
      Fate& fate = fates[side].emplace_back();
      fate.target = nearest(trail, 1 - side, *points[1 - side]);
      if (fate.target < 0) fate.end = explain(std::move(trail), 1 - side);
    }
  }
  for (const int side : {0, 1}) {
    for (int k = 0; k < static_cast<int>(fates[side].size()); ++k) {
      Fate& fate = fates[side][k];
      if (fate.target < 0) continue;
      // A double root cannot be followed, though it can be reached.
      Fate& back = fates[1 - side][fate.target];
      if (back.target < 0) back = {k, std::nullopt};
      if (back.target == k) continue;
      fate.end = merger({1.0 * side, (*points[side])[k]},
                        {1.0 * side, (*points[side])[back.target]}, 1 - side);
    }
  }
  return fates;
}

}  // namespace gne
