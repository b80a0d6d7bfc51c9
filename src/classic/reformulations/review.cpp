#include "classic/reformulations/review.h"

#include <utility>

#include "classic/methods/feasibility.h"
#include "linalg/triangular.h"

namespace gne {

namespace {

// One player's problem, with the rivals held at z.
class PlayerAtPoint {
 public:
  PlayerAtPoint(Game& game, const Vector& z, int player)
      : game_(game),
        z_(z),
        player_(player),
        own_(game.layout().variables_of(player)),
        reach_(std::max(1.0, max_norm(z.segment(own_.first, own_.size)))),
        gradient_(own_.size) {
    game.player_gradient(z, player, gradient_);
    for (const Range range : {game.layout().inequalities_of(player), game.layout().shared()}) {
      for (Index r = range.first; r < range.end(); ++r) rows_.push_back(r);
    }
  }

  const Vector& gradient() const { return gradient_; }

  const Matrix& hessian() {
    if (hessian_.size() == 0) {
      hessian_.resize(own_.size, own_.size);
      game_.player_hessian(z_, player_, hessian_);
    }
    return hessian_;
  }

  // The size that the gradient has, or takes on over a move as long as x itself.
  double scale() { return std::max(max_norm(gradient_), hessian().cwiseAbs().maxCoeff() * reach_); }

  double reach() const { return reach_; }

  // Straight downhill, along the constraints that hold the player. Zero where those leave no way.
  Vector descent(const Vector& constraints, Matrix& jacobian) const {
    // Where the slope has underflowed, the cost lives nearer to the origin.
    Vector direction = gradient_.isZero(0) ? Vector(-z_.segment(own_.first, own_.size))
                                           : Vector(-gradient_.stableNormalized());
    const double length = direction.norm();
    for (const Vector& normal : active_normals(constraints, jacobian)) {
      direction -= normal.dot(direction) * normal;
    }
    if (!(direction.norm() > 1e-6 * length)) direction.setZero();
    return direction;
  }

  // What the cost falls by along `direction`, while the move is feasible and descends. Callbacks
  // may give no costs, so this sums slopes. Ever longer steps find the end, and bisection nears it.
  double gain_along(Vector direction, const Vector& constraints) {
    if (direction.isZero(0)) return 0;
    direction *= reach_ / max_norm(direction);
    double gain = 0;
    double reached = 0;
    double slope = gradient_.dot(direction);
    double beyond = kInfinity;
    for (int trial = 0; trial < 60; ++trial) {
      const double next = std::isinf(beyond) ? std::max(1e-3, 2 * reached) : (reached + beyond) / 2;
      const double next_slope = feasible_slope(direction, next, constraints);
      if (next_slope <= 0) {
        gain -= std::max(slope, next_slope) * (next - reached);
        reached = next;
        slope = next_slope;
      } else {
        beyond = next;
      }
      if (reached == 0 || reached > 1e3 || beyond - reached < 1e-4 * reached) break;
    }
    return gain;
  }

  // The largest multiplier that is negative, or belongs to a constraint with room to spare.
  double stray_multiplier(const Vector& constraints) const {
    double largest = 0;
    for (const Index r : rows_) {
      const double u = multiplier(r);
      largest = std::max(largest, -constraints[r] > 1e-2 * reach_ ? std::abs(u) : -u);
    }
    return largest;
  }

  // Whether the ray stays feasible and keeps descending at each power of ten up to 1e12 reach_.
  bool falls_for_ever(Vector direction) {
    if (!(gradient_.dot(direction) < 0)) return false;
    direction *= reach_ / max_norm(direction);
    Vector point = z_;
    Vector constraints(game_.layout().rows());
    Vector slope(own_.size);
    for (int decade = -1; decade <= 12; ++decade) {
      point.segment(own_.first, own_.size) =
          z_.segment(own_.first, own_.size) + std::pow(10.0, decade) * direction;
      game_.constraints(point, constraints);
      for (const Index r : rows_) {
        if (!(constraints[r] <= 1e-6)) return false;
      }
      game_.player_gradient(point, player_, slope);
      // Far out the slope may underflow to zero; a cost that is flat at once has a minimum.
      if (!(slope.dot(direction) <= 0) || (decade <= 0 && slope.dot(direction) == 0)) return false;
    }
    return true;
  }

  // The second-order condition, along the directions that keep the active constraints.
  // `jacobian` is dc/dx, filled on first need.
  bool curves_down(const Vector& constraints, Matrix& jacobian, const Poll& poll) {
    Matrix curvature = (hessian() + hessian().transpose()) / 2;
    if (!curvature.allFinite()) return false;
    // The second term allows for differenced Hessians of linear costs.
    const double slack = 1e-5 * (curvature.cwiseAbs().maxCoeff() + 1 + max_norm(gradient_));
    const auto is_indefinite = [&](Matrix matrix) {
      matrix.diagonal().array() += slack;
      return !cholesky_in_place(matrix, poll);
    };
    if (!is_indefinite(curvature)) return false;
    for (const Vector& normal : active_normals(constraints, jacobian)) {
      const Vector image = curvature.lazyProduct(normal);
      const Vector half = image - normal.dot(image) / 2 * normal;
      for (Index j = 0; j < own_.size; ++j) curvature.col(j) -= half[j] * normal + normal[j] * half;
      poll();
    }
    return is_indefinite(curvature);
  }

 private:
  double multiplier(Index row) const { return z_[game_.layout().variables() + row]; }

  // NaN where the move breaks a constraint by more than the point itself does.
  double feasible_slope(const Vector& direction, double length, const Vector& constraints) {
    Vector point = z_;
    point.segment(own_.first, own_.size) += length * direction;
    Vector gradient(own_.size);
    Vector moved(constraints.size());
    const auto is_feasible = [&] {
      game_.constraints(point, moved);
      return std::all_of(rows_.begin(), rows_.end(), [&](Index r) {
        return moved[r] <= std::max(0.0, constraints[r]) + 1e-12 * reach_;
      });
    };
    // The usual end is a first, short step that climbs, and that needs no call of the constraints.
    const bool is_short = length <= 1e-3;
    if (!is_short && !is_feasible()) return kNaN;
    game_.player_gradient(point, player_, gradient);
    const double slope = gradient.dot(direction);
    return is_short && slope <= 0 && !is_feasible() ? kNaN : slope;
  }

  // An orthonormal basis. One constraint without a multiplier is left out, since of two opposite
  // directions one always respects it.
  std::vector<Vector> active_normals(const Vector& constraints, Matrix& jacobian) const {
    std::vector<Vector> basis;
    bool may_skip = true;
    for (const Index r : rows_) {
      if (-constraints[r] > std::max(multiplier(r), 1e-2 * reach_)) continue;
      if (jacobian.size() == 0) {
        jacobian.resize(constraints.size(), game_.layout().variables());
        game_.constraint_jacobian(z_, jacobian);
      }
      Vector normal = jacobian.row(r).segment(own_.first, own_.size);
      const double length = normal.norm();
      if (length == 0 || -constraints[r] > std::max(multiplier(r), 1e-5 * length * reach_))
        continue;
      if (multiplier(r) * length <= 1e-9 && std::exchange(may_skip, false)) continue;
      for (const Vector& earlier : basis) normal -= earlier.dot(normal) * earlier;
      if (normal.norm() > 1e-8 * length) basis.push_back(normal.normalized());
    }
    return basis;
  }

  Game& game_;
  const Vector& z_;
  int player_;
  Range own_;
  double reach_;  // the size of the player's choice, and at least 1
  Vector gradient_;
  Matrix hessian_;
  std::vector<Index> rows_;
};

// Keeps the gravest fault, with every player that has it.
void record(Finding& finding, Fault fault, int player) {
  if (finding.fault == Fault::kNone || fault < finding.fault) finding = {fault, {}};
  if (finding.fault == fault) finding.subjects.push_back(player);
}

// Both points are (x, u). `accuracy` is the relative residual that still counts as small, and
// `tolerance` is that of the run.
Finding review_solution(Game& game, const Vector& start, const Vector& z, double accuracy,
                        double tolerance, const Poll& poll) {
  const Layout& layout = game.layout();
  Vector lagrangian(layout.variables());
  Vector constraints(layout.rows());
  Matrix jacobian;
  game.lagrangian(z, lagrangian);
  game.constraints(z, constraints);
  Finding finding;
  for (int player = 0; player < layout.players(); ++player) {
    const Range own = layout.variables_of(player);
    if (own.size == 0) continue;
    poll();
    PlayerAtPoint problem(game, z, player);
    const Vector residual = lagrangian.segment(own.first, own.size);
    const double error = std::max(max_norm(residual), problem.stray_multiplier(constraints));
    // Rivals may flatten a cost at the solution alone; a small scale shows at the start too.
    const auto exceeds = [&](double value, double share) {
      if (!(value > share * problem.scale())) return false;
      const double first_scale = PlayerAtPoint(game, start, player).scale();
      return first_scale > 0 && value > share * first_scale;
    };
    // A gain must be small in the user's units, as the run's tolerance is, and beside the cost.
    const auto is_large = [&](double gain) {
      const double share = 10 * std::max(tolerance, 1e-6);
      return gain > 100 * share || exceeds(gain, share * problem.reach());
    };
    if (problem.curves_down(constraints, jacobian, poll)) {
      record(finding, Fault::kNotBestReply, player);
    } else if (const Vector downhill = problem.descent(constraints, jacobian);
               is_large(problem.gain_along(downhill, constraints)) ||
               (problem.scale() > 0 && exceeds(error, accuracy))) {
      const bool is_unbounded = problem.falls_for_ever(downhill);
      record(finding, is_unbounded ? Fault::kUnbounded : Fault::kBadlyScaled, player);
    }
  }
  return finding;
}

Finding review_failure(Game& game, const Vector& start, const Vector& z, const Poll& poll) {
  const Layout& layout = game.layout();
  FeasibilitySearch search = search_feasible_point(game, start.head(layout.variables()), poll);
  if (!search.conflicting_rows.empty()) {
    return {Fault::kInfeasible, std::move(search.conflicting_rows)};
  }
  Finding finding;
  for (int player = 0; player < layout.players(); ++player) {
    PlayerAtPoint problem(game, z, player);
    const Vector downhill = -problem.gradient();
    bool is_unbounded = problem.falls_for_ever(downhill);
    for (Index j = 0; !is_unbounded && downhill.size() > 1 && j < downhill.size(); ++j) {
      is_unbounded = problem.falls_for_ever(downhill[j] * Vector::Unit(downhill.size(), j));
      poll();
    }
    if (is_unbounded) record(finding, Fault::kUnbounded, player);
  }
  return finding;
}

}  // namespace

Finding review_root(Game& game, const Vector& start, const RootResult& root, double ftol,
                    const Poll& poll) {
  const Index size = game.layout().variables() + game.layout().rows();
  if (root.code != ExitCode::kConverged)
    return review_failure(game, start, root.z.head(size), poll);
  // Whoever loosens ftol expects a looser answer.
  return review_solution(game, start.head(size), root.z.head(size), std::max(1e-3, 100 * ftol),
                         ftol, poll);
}

Finding review_gap(Game& game, const Vector& start, const Vector& last, ExitCode code,
                   const SqpResult& inner, double tolerance, const Poll& poll) {
  if (inner.status == SqpStatus::kInfeasible || !last.allFinite()) return {};
  Vector first = Vector::Zero(start.size() + game.layout().rows());
  Vector z = first;
  first.head(start.size()) = start;
  z.head(last.size()) = last;
  if (code != ExitCode::kConverged) return review_failure(game, first, z, poll);
  z << inner.y, inner.multipliers;
  // A gap of 1e-6 leaves an error near 1e-3 in x, so only a gross one points to a bad scale.
  return review_solution(game, first, z, 0.05, tolerance, poll);
}

std::optional<Index> find_multiplier_use(Game& game, const Vector& z) {
  const Index n = game.layout().variables();
  const Index m = game.layout().rows();
  if (m == 0) return std::nullopt;
  const auto sample = [&](const Vector& point) {
    Vector values(n + m);
    game.own_gradient(point, values.head(n));
    game.constraints(point, values.tail(m));
    return values;
  };
  Vector point = z.head(n + m);
  const Vector before = sample(point);
  point.tail(m).array() += 1 + point.tail(m).array().abs();
  const Vector change = sample(point) - before;
  for (Index entry = 0; entry < n + m; ++entry) {
    if (std::abs(change[entry]) > 1e-9 * std::abs(before[entry])) return entry;
  }
  return std::nullopt;
}

}  // namespace gne
