#include "analysis/enumerate/continuum.h"

#include <cmath>

#include "core/spread.h"

namespace gne {

namespace {

// Lengths are in the examiner's units.
constexpr double kProbe = 1e-4;
constexpr double kStride = 0.05;
constexpr double kFinest = 1e-8;
// Where others move this much faster than the pinned variable, one of them should lead.
constexpr double kSteepest = 10;
// In usual sizes of a variable: where a continuum counts as endless.
constexpr double kHorizon = 1e6;
constexpr double kLongestBlur = 1e-2;
constexpr int kMostStepsPerWalk = 1000;

}  // namespace

ContinuumTracer::ContinuumTracer(Examiner& examiner, std::size_t samples)
    : examiner_(examiner), samples_(samples) {
  const Model& model = examiner.form();
  if (model.size() <= Corrector::kMostUnknowns) corrector_ = std::make_unique<Corrector>(examiner);
  steps_per_continuum_ = 1000000 / (model.precision().cost * model.precision().cost) /
                         (40 + model.size() * model.size());
}

// Moves one variable, and the others as they must, to another equilibrium. `trend` is a guess at
// how all the unknowns move with it. After a failure z is as it was.
bool ContinuumTracer::step(Vector& z, Index variable, double move, const Vector& trend) {
  ++steps_;
  Model& model = examiner_.form();
  Vector moved = trend.size() > 0 ? Vector(z + move * trend) : z;
  moved[variable] = z[variable] + move;
  model.project(moved);
  const double asked = moved[variable] - z[variable];
  const double length = std::abs(asked) / examiner_.units_at(z)[variable];
  const auto is_near = [&](const Vector& other) {
    return examiner_.distance(z, other) <= std::min(kSteepest * length, 3 * kStride);
  };
  if (asked == 0 || !corrector_->correct(moved, variable) || !is_near(moved)) return false;
  // Beside a flat root the conditions nearly hold, but Newton's method goes back to it.
  const Solution* solution = examiner_.solve_near(moved);
  if (solution == nullptr || !is_near(solution->point.z) ||
      (solution->point.z[variable] - z[variable]) / asked < 0.9) {
    return false;
  }
  z = solution->point.z;
  return true;
}

// Newton's method takes the shortest way to a continuum, which is not back to z.
bool ContinuumTracer::is_pulled_back(const Vector& z) {
  const Vector units = examiner_.units_at(z);
  for (const double side : {kProbe, -kProbe}) {
    Vector moved = z;
    for (Index j = 0; j < units.size(); ++j) moved[j] += side * units[j] * wobble(j);
    const Solution* solution = examiner_.solve_near(examiner_.unknowns(moved));
    if (solution != nullptr && !examiner_.is_same(z, solution->point.z)) return false;
  }
  return true;
}

Extent ContinuumTracer::probe(const Vector& z) {
  const Solution* confirmed = examiner_.solve_near(z);
  if (confirmed == nullptr || !examiner_.is_same(z, confirmed->point.z)) return Extent::kUnknown;
  if (!corrector_) return is_pulled_back(z) ? Extent::kIsolated : Extent::kContinuum;
  const Vector units = examiner_.units_at(z);
  const double length = kProbe * std::sqrt(examiner_.form().precision().distance_loss);
  for (Index j = 0; j < units.size(); ++j) {
    for (const double side : {length, -length}) {
      Vector moved = z;
      if (step(moved, j, side * units[j])) return Extent::kContinuum;
    }
  }
  return Extent::kIsolated;
}

// Pushes one variable as far as it goes, and returns the points on the way.
Points ContinuumTracer::walk(const Vector& from, Index variable, double side, double longest_move) {
  const Model& model = examiner_.form();
  const double bound = side > 0 ? model.upper()[variable] : model.lower()[variable];
  const double usual = examiner_.usual_sizes()[variable];
  const double finest = kFinest * model.precision().residual_loss;
  Points path;
  Vector z = from;
  Vector trend;
  double length = 10 * kProbe;
  bool is_closing_in = false;
  for (int count = 0; count < kMostStepsPerWalk && length > finest; ++count) {
    if (z[variable] == bound) break;
    if (!std::isfinite(bound) && side * z[variable] > kHorizon * usual) {
      while (!path.empty() && side * path.back()[variable] > kEndlessReach * usual) path.pop_back();
      break;
    }
    const double unit = examiner_.units_at(z)[variable];
    length = std::min({length, kStride, longest_move / unit});
    const Vector before = z;
    if (step(z, variable, side * length * unit, trend)) {
      path.push_back(z);
      if (length > 100 * finest) trend = (z - before) / (z[variable] - before[variable]);
      if (!is_closing_in) length *= 3;
      is_closing_in = false;
    } else {
      if (path.empty() && length < kProbe) break;
      length /= path.empty() ? 30 : 3;
      is_closing_in = true;
    }
  }
  return path;
}

// Whether equilibria lead all the way. Each step pins the variable that has furthest to go.
bool ContinuumTracer::connects(Vector from, const Vector& to) {
  const Index variables = examiner_.variables();
  double length = kStride;
  for (int count = 0; count < kMostStepsPerWalk && length > kProbe; ++count) {
    const Vector units = examiner_.units_at(from);
    Index j = 0;
    const double left = (to - from).head(variables).cwiseQuotient(units).cwiseAbs().maxCoeff(&j);
    if (left <= kProbe) return true;
    const double gap = to[j] - from[j];
    const double move = gap * std::min(1.0, length / left);
    Vector moved = from;
    const auto remaining = [&](const Vector& z) {
      return (to - z).head(variables).cwiseQuotient(units).norm();
    };
    if (step(moved, j, move, (to - from) / gap) &&
        remaining(moved) < remaining(from) - 0.1 * std::min(length, left)) {
      from = moved;
      length = std::min(kStride, 2 * length);
    } else {
      length = std::min(length, left) / 4;
    }
  }
  return false;
}

bool ContinuumTracer::touches(const Vector& z, const Points& continuum, double furthest) {
  const auto nearest =
      std::min_element(continuum.begin(), continuum.end(), [&](const Vector& a, const Vector& b) {
        return examiner_.distance(z, a) < examiner_.distance(z, b);
      });
  return examiner_.distance(z, *nearest) <= furthest &&
         (connects(z, *nearest) || connects(*nearest, z));
}

// Walks both ways in every variable, and again from wherever a walk ends: so it turns corners,
// goes round loops, and reaches the rim of a surface.
Points ContinuumTracer::explore(const Vector& seed) {
  Points continuum{seed};
  Points origins{seed};
  const Index limit = steps_ + steps_per_continuum_;
  for (std::size_t k = 0; k < origins.size() && (k == 0 || steps_ < limit); ++k) {
    for (Index j = 0; j < examiner_.variables(); ++j) {
      for (const double side : {1.0, -1.0}) {
        const Points path = walk(origins[k], j, side, kInfinity);
        if (path.empty()) continue;
        continuum.insert(continuum.end(), path.begin(), path.end());
        const double journey = examiner_.distance(path.back(), origins[k]);
        const auto is_visited = [&](const Vector& origin) {
          return examiner_.distance(path.back(), origin) < std::min(kStride, journey) / 10;
        };
        if (std::none_of(origins.begin(), origins.end(), is_visited))
          origins.push_back(path.back());
      }
    }
  }
  return continuum;
}

void ContinuumTracer::add(const Vector& z) {
  if (!corrector_) {
    continua_.resize(1);
    continua_[0].push_back(z);
    return;
  }
  for (Points& continuum : continua_) {
    if (touches(z, continuum)) return continuum.push_back(z);
  }
  Points fresh = explore(z);
  const Points sample = spread_sample(fresh, examiner_.variables(), 16);
  for (std::size_t k = continua_.size(); k-- > 0;) {
    const auto meets = [&](const Vector& point) { return touches(point, continua_[k]); };
    if (std::none_of(sample.begin(), sample.end(), meets)) continue;
    fresh.insert(fresh.end(), continua_[k].begin(), continua_[k].end());
    continua_.erase(continua_.begin() + static_cast<std::ptrdiff_t>(k));
  }
  continua_.push_back(std::move(fresh));
}

// Around a multiple root the conditions hold to rounding error over a short stretch. That fades
// out, whereas a true continuum ends where a bound or a constraint starts or stops binding.
bool ContinuumTracer::is_multiple_root(const Points& continuum) {
  Model& model = examiner_.form();
  const Vector ranges = ranges_over(continuum, examiner_.variables());
  const double length = ranges.cwiseQuotient(examiner_.units_at(continuum[0])).maxCoeff();
  if (length > kLongestBlur) return false;
  if (length < kProbe) return true;
  const std::vector<std::size_t> ends = extreme_points(continuum, examiner_.variables());
  Matrix slacks(model.size(), static_cast<Index>(ends.size()));
  Vector f;
  for (Index k = 0; k < slacks.cols(); ++k) {
    const Vector& z = continuum[ends[k]];
    model.residual(z, f);
    const Vector room = (z - model.lower()).cwiseMin(model.upper() - z);
    slacks.col(k) = (room.array() > 0).select(room, f.cwiseAbs());
  }
  const Vector vanishing = 0.01 * slacks.rowwise().maxCoeff();
  for (Index k = 0; k < slacks.cols(); ++k) {
    if (!(slacks.col(k).array() < vanishing.array() && vanishing.array() < kInfinity).any()) {
      return true;
    }
  }
  return false;
}

// Pushes each variable on from where it is most extreme, and then walks back in short steps.
void ContinuumTracer::refine(Points& continuum) {
  const Vector ranges = ranges_over(continuum, examiner_.variables());
  const Index limit = steps_ + steps_per_continuum_;
  const auto extend = [&](Index j, double start_side, double side, double longest_move) {
    const auto is_less_extreme = [&](const Vector& a, const Vector& b) {
      return start_side * a[j] < start_side * b[j];
    };
    const Points path = walk(*std::max_element(continuum.begin(), continuum.end(), is_less_extreme),
                             j, side, longest_move);
    continuum.insert(continuum.end(), path.begin(), path.end());
  };
  for (Index j = 0; j < ranges.size(); ++j) {
    if (examiner_.usual_sizes()[j] * kProbe > ranges[j]) continue;
    for (const double side : {1.0, -1.0}) {
      extend(j, side, side, kInfinity);
      if (steps_ < limit) extend(j, side, -side, ranges[j] / static_cast<double>(2 * samples_));
    }
  }
}

std::vector<Component> ContinuumTracer::trace(const Points& equilibria,
                                              const std::vector<Extent>& extents) {
  for (std::size_t k = 0; k < equilibria.size(); ++k) {
    if (extents[k] == Extent::kContinuum) add(equilibria[k]);
  }
  std::vector<Component> components;
  for (std::size_t k = 0; k < equilibria.size(); ++k) {
    // At a degenerate end of a continuum, the step off it may fail although the step onto it holds.
    const auto ends_there = [&](const Points& continuum) {
      return corrector_ && touches(equilibria[k], continuum, kStride);
    };
    if (extents[k] != Extent::kContinuum &&
        std::none_of(continua_.begin(), continua_.end(), ends_there)) {
      components.push_back({extents[k], {equilibria[k]}});
    }
  }
  for (Points& continuum : continua_) {
    if (corrector_ && is_multiple_root(continuum)) {
      components.push_back({Extent::kIsolated, {continuum[0]}});
      continue;
    }
    if (corrector_) refine(continuum);
    components.push_back({Extent::kContinuum, std::move(continuum)});
  }
  return components;
}

}  // namespace gne
