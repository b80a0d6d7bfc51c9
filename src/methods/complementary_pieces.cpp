#include "methods/complementary_pieces.h"

#include <array>
#include <cmath>

#include "core/spread.h"
#include "linalg/dense_qr.h"

namespace gne {

namespace {
constexpr std::size_t kMostPieces = 5000;
// In units, an unknown this near a bound or 0 is there but for the rounding of the pivots.
constexpr double kPivotError = 1e-10;
// A column is independent if it keeps this share of its length off the others.
constexpr double kLeastIndependence = 1e-11;
constexpr double kRefinementDamping = 1e-4;
// A program keeps its digits only within a few units, so distant corners are sought in larger ones.
constexpr std::array kScales{1.0, 1e3, 1e6, 1e9};
constexpr double kWorkPerEntry = 4;  // of a tableau that is made or copied
}  // namespace

ComplementaryPieces::ComplementaryPieces(const LinearComplementarity& problem, Budget& budget,
                                         std::vector<Vector>& points)
    : problem_(problem), size_(problem.q.size()), budget_(budget), points_(points) {
  Ranges ranges(2 * size_);
  for (Index k = 0; k < size_; ++k) {
    ranges[k] = {problem.lower[k], problem.upper[k]};
    ranges[size_ + k] = {std::isfinite(problem.upper[k]) ? -kInfinity : 0,
                         std::isfinite(problem.lower[k]) ? kInfinity : 0};
  }
  if (auto root = program_of(ranges, {})) branch(std::move(*root), ranges);
}

// Keeps the entry of (z, F) at `place` within `range`. False if it is a constant outside.
bool ComplementaryPieces::require(DualSimplex& program, Index place, Interval range) {
  for (const double side : {1.0, -1.0}) {
    const double end = side > 0 ? range.upper : range.lower;
    if (std::isinf(end) || (side < 0 && range.is_point())) continue;
    LinearForm form{-side * end, {}};
    if (place < size_) {
      form.entries.push_back({static_cast<int>(place), side});
    } else {
      const auto row = problem_.m.row(place - size_);
      if (row.isZero(0)) return range.contains(problem_.q[place - size_]);
      form.constant += side * problem_.q[place - size_];
      for (int j = 0; j < size_; ++j) {
        if (row[j] != 0) form.entries.push_back({j, side * row[j]});
      }
    }
    program.add_row(std::move(form), range.is_point(), 0);
    budget_.spend(kWorkPerEntry * static_cast<double>(size_));
  }
  return true;
}

// The first unknowns have the given `costs`. Nothing if the ranges are plainly empty.
std::optional<DualSimplex> ComplementaryPieces::program_of(const Ranges& ranges,
                                                           const Vector& costs, double scale) {
  const Ranges box(ranges.begin(), ranges.begin() + size_);
  Ranges reach = box;
  Vector all_costs = Vector::Zero(size_);
  all_costs.head(costs.size()) = costs;
  for (Index k = 0; k < size_; ++k) {
    if (all_costs[k] != 0 || box[k].is_point()) continue;
    // The pivots would start at the lower bound, however far below 0 that is. So it becomes a row.
    if (box[k].lower < 0) reach[k] = kWholeLine;
    // Where nothing is asked, generic costs keep the pivots from cycling.
    if (box[k].lower >= 0 && costs.size() == 0) {
      all_costs[k] = std::abs(wobble(k)) / problem_.units[k];
    }
  }
  DualSimplex program(std::move(all_costs), box, reach, scale * problem_.units);
  for (Index k = 0; k < size_; ++k) {
    if (reach[k].lower == -kInfinity) require(program, k, box[k]);
    if (!require(program, size_ + k, ranges[size_ + k])) return std::nullopt;
  }
  return program;
}

ComplementaryPieces::Finding ComplementaryPieces::decide(DualSimplex& program) {
  if (program.solve(budget_)) return Finding::kFeasible;
  return program.bound().value == kInfinity ? Finding::kEmpty : Finding::kUndecided;
}

Vector ComplementaryPieces::point_of(const DualSimplex& program, double scale) const {
  Vector z = program.point();
  for (Index k = 0; k < size_; ++k) {
    for (const double exact : {0.0, problem_.lower[k], problem_.upper[k]}) {
      if (std::abs(z[k] - exact) <= kPivotError * scale * problem_.units[k]) z[k] = exact;
    }
  }
  return z.cwiseMax(problem_.lower).cwiseMin(problem_.upper);
}

// Restores the last digits that the pivots have lost. Newton's method cannot, on a continuum.
Vector ComplementaryPieces::refined(Vector z, const Ranges& ranges) {
  const auto is_exact =
      z.array() == 0 || z.array() == problem_.lower.array() || z.array() == problem_.upper.array();
  const Vector units = is_exact.select(0, problem_.units);
  Matrix slopes = problem_.m * units.asDiagonal();
  Vector errors = problem_.q + problem_.m * z;
  for (Index k = 0; k < size_; ++k) {
    const double length = slopes.row(k).norm();
    const double weight = ranges[size_ + k].is_point() && length > 0 ? 1 / length : 0;
    slopes.row(k) *= weight;
    errors[k] *= weight;
  }
  budget_.spend(kWorkPerEntry * static_cast<double>(size_ * size_ * size_));
  Vector step;
  if (DampedLeastSquares(size_, size_).solve(slopes, errors, kRefinementDamping, step))
    z += step.cwiseProduct(units);
  return z.cwiseMax(problem_.lower).cwiseMin(problem_.upper);
}

// An unknown that is still open, preferably one whose condition fails at z; or -1.
Index ComplementaryPieces::next_unknown(const Ranges& ranges, const Vector& z) const {
  Index open = -1;
  for (Index k = 0; k < size_; ++k) {
    if (ranges[k].is_point() || ranges[size_ + k].is_point()) continue;
    const double f = problem_.q[k] + problem_.m.row(k).dot(z);
    const bool is_zero =
        std::abs(f) <= kPivotError * problem_.m.row(k).cwiseAbs().dot(problem_.units);
    if (!is_zero && z[k] != (f > 0 ? ranges[k].lower : ranges[k].upper)) return k;
    open = k;
  }
  return open;
}

// The pivots of all branches above may have spoilt a program, so one that is undecided is begun
// afresh. If it stays so, its parts may yet be decided.
void ComplementaryPieces::branch(DualSimplex program, const Ranges& ranges) {
  Finding finding = decide(program);
  if (finding == Finding::kUndecided && !is_out_of_work()) {
    program = program_of(ranges, {}).value();
    finding = decide(program);
  }
  if (finding == Finding::kEmpty || is_out_of_work()) return;
  const Vector z = point_of(program);
  const Index k = next_unknown(ranges, z);
  if (k < 0 && finding == Finding::kUndecided) {
    has_doubt_ = true;
    return;
  }
  if (k < 0) {
    pieces_.push_back({ranges, refined(z, ranges)});
    points_.push_back(pieces_.back().z);
    if (pieces_.size() >= kMostPieces) budget_.spend(kInfinity);
    return;
  }
  const auto follow = [&](Interval unknown, Interval equation) {
    if (unknown.lower == kInfinity || unknown.upper == -kInfinity) return;
    Ranges narrower = ranges;
    narrower[k] = unknown;
    narrower[size_ + k] = intersection(ranges[size_ + k], equation);
    DualSimplex part = program;
    budget_.spend(kWorkPerEntry * static_cast<double>(size_ * size_));
    if (unknown.is_point()) require(part, k, unknown);
    if (require(part, size_ + k, equation)) branch(std::move(part), narrower);
  };
  follow(ranges[k], exactly(0));
  follow(exactly(ranges[k].lower), kNonNegative);
  follow(exactly(ranges[k].upper), -kNonNegative);
}

bool ComplementaryPieces::is_regular(const Piece& piece) {
  std::vector<Index> free;
  for (Index k = 0; k < size_; ++k) {
    if (!piece.ranges[k].is_point()) free.push_back(k);
  }
  const auto count = static_cast<Index>(free.size());
  DenseQr factors(count, count);
  for (Index i = 0; i < count; ++i) {
    auto row = factors.matrix().row(i);
    for (Index j = 0; j < count; ++j)
      row[j] = problem_.m(free[i], free[j]) * problem_.units[free[j]];
    row.normalize();
  }
  budget_.spend(static_cast<double>(count * count * count));
  factors.factor();
  return factors.has_full_rank(kLeastIndependence);
}

Vector ComplementaryPieces::extreme_point(const Piece& piece, const Vector& weights,
                                          const Vector& reach) {
  Vector within_reach = piece.z;
  for (const double scale : kScales) {
    Ranges near = piece.ranges;
    for (Index k = 0; k < weights.size(); ++k) {
      const Interval around{piece.z[k] - scale * reach[k], piece.z[k] + scale * reach[k]};
      if (weights[k] != 0) near[k] = intersection(near[k], around);
    }
    std::optional<DualSimplex> program = program_of(near, -weights, scale);
    if (!program || !program->solve(budget_)) {
      // Only the first scale tells a point from a continuum.
      has_doubt_ = has_doubt_ || scale == 1;
      break;
    }
    Vector z = refined(point_of(*program, scale), piece.ranges);
    const auto moves = (z - piece.z).head(weights.size()).array().abs();
    if ((weights.array() == 0 || moves < 0.99 * scale * reach.array()).all()) return z;
    if (scale == 1) within_reach = std::move(z);
  }
  return within_reach;
}

bool ComplementaryPieces::meet(const Piece& first, const Piece& second) {
  Ranges both;
  for (Index k = 0; k < 2 * size_; ++k) {
    if (both.emplace_back(intersection(first.ranges[k], second.ranges[k])).is_empty()) return false;
  }
  std::optional<DualSimplex> program = program_of(both, {});
  const Finding finding = program ? decide(*program) : Finding::kEmpty;
  has_doubt_ = has_doubt_ || finding == Finding::kUndecided;
  return finding == Finding::kFeasible;
}

std::vector<std::vector<std::size_t>> ComplementaryPieces::connected_groups() {
  std::vector<std::vector<std::size_t>> groups;
  std::vector<bool> is_placed(pieces_.size(), false);
  for (std::size_t first = 0; first < pieces_.size(); ++first) {
    if (is_placed[first]) continue;
    std::vector<std::size_t> group{first};
    for (std::size_t member = 0; member < group.size() && !is_out_of_work(); ++member) {
      const Piece& piece = pieces_[group[member]];
      for (std::size_t other = first + 1; other < pieces_.size(); ++other) {
        if (is_placed[other]) continue;
        if (piece.z != pieces_[other].z && !meet(piece, pieces_[other])) continue;
        is_placed[other] = true;
        group.push_back(other);
      }
    }
    groups.push_back(std::move(group));
  }
  return groups;
}

}  // namespace gne
