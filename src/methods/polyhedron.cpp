#include "methods/polyhedron.h"

#include <algorithm>
#include <cmath>

#include "core/zero.h"
#include "linalg/dense_qr.h"
#include "linalg/triangular.h"

namespace gne {

namespace {
constexpr double kDistanceRoundings = 64;
// A normal depends on the active ones if the square of the sine of its angle to them is below this.
constexpr double kDependent = 1e-22;
}  // namespace

bool PolyhedronProjector::project(const Matrix& normals, const Vector& limits, Vector& point,
                                  Vector& multipliers, const Poll& poll) {
  active_.clear();
  basis_.setIdentity();
  multipliers.setZero(limits.size());
  const double first_length = point.norm();
  // Rounding can make the method cycle; in exact arithmetic it needs far fewer rounds.
  for (Index round = 0; round < 20 * (point.size() + limits.size()); ++round) {
    const Index row = most_violated(normals, limits, point, first_length + point.norm());
    if (row < 0) return true;
    if (!enforce(row, normals, limits[row], point, multipliers)) return false;
    if (poll) poll();
  }
  return false;
}

// -1 when every violation is within the rounding error of points of length `reach`.
Index PolyhedronProjector::most_violated(const Matrix& normals, const Vector& limits,
                                         const Vector& point, double reach) const {
  Index worst = -1;
  double largest = 0;
  for (Index row = 0; row < limits.size(); ++row) {
    const double excess = normals.col(row).dot(point) - limits[row];
    if (excess <= 0) continue;
    const double distance = excess / normals.col(row).norm();
    if (is_lost_in_rounding(distance, reach, kDistanceRoundings)) continue;
    if (distance > largest && std::find(active_.begin(), active_.end(), row) == active_.end()) {
      largest = distance;
      worst = row;
    }
  }
  return worst;
}

// Raises the multiplier of `row` until it holds, releasing constraints whose own reach zero.
bool PolyhedronProjector::enforce(Index row, const Matrix& normals, double limit, Vector& point,
                                  Vector& multipliers) {
  const auto normal = normals.col(row);
  while (true) {
    const auto count = static_cast<Index>(active_.size());
    const Index rest = point.size() - count;
    coordinates_.noalias() = basis_.transpose().lazyProduct(normal);
    exchange_ = coordinates_.head(count);
    solve_upper(triangle_, exchange_);

    const double freedom = coordinates_.tail(rest).squaredNorm();
    const bool can_move = freedom > kDependent * normal.squaredNorm();
    double step = can_move ? (normal.dot(point) - limit) / freedom : kInfinity;
    Index blocking = -1;
    for (Index k = 0; k < count; ++k) {
      if (exchange_[k] > 0 && multipliers[active_[k]] / exchange_[k] < step) {
        step = multipliers[active_[k]] / exchange_[k];
        blocking = k;
      }
    }
    if (!std::isfinite(step)) return false;

    if (can_move) point -= step * basis_.rightCols(rest).lazyProduct(coordinates_.tail(rest));
    for (Index k = 0; k < count; ++k) multipliers[active_[k]] -= step * exchange_[k];
    multipliers[row] += step;
    if (blocking < 0) {
      activate(row);
      return true;
    }
    multipliers[active_[blocking]] = 0;
    release(blocking);
  }
}

void PolyhedronProjector::activate(Index row) {
  const auto count = static_cast<Index>(active_.size());
  for (Index k = coordinates_.size() - 2; k >= count; --k) {
    if (coordinates_[k + 1] == 0) continue;
    const PlaneRotation rotation(coordinates_[k], coordinates_[k + 1]);
    rotation.apply(coordinates_[k], coordinates_[k + 1]);
    rotation.apply_to_columns(basis_, k);
  }
  triangle_.col(count).head(count + 1) = coordinates_.head(count + 1);
  active_.push_back(row);
}

void PolyhedronProjector::release(Index position) {
  active_.erase(active_.begin() + position);
  const auto count = static_cast<Index>(active_.size());
  for (Index j = position; j < count; ++j) {
    triangle_.col(j).head(j + 2) = triangle_.col(j + 1).head(j + 2);
  }
  for (Index k = position; k < count; ++k) {
    const PlaneRotation rotation(triangle_(k, k), triangle_(k + 1, k));
    for (Index j = k; j < count; ++j) rotation.apply(triangle_(k, j), triangle_(k + 1, j));
    rotation.apply_to_columns(basis_, k);
  }
}

}  // namespace gne
