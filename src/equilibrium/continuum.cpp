#include "equilibrium/continuum.h"

#include <cmath>

#include "core/spread.h"

namespace gne {

namespace {

constexpr Index kMostUnknowns = 150;
// Lengths are in the examiner's units.
constexpr double kProbe = 1e-4;
constexpr double kStride = 0.05;
constexpr double kFinest = 1e-8;
// Where others move this much faster than the pinned variable, one of them should lead.
constexpr double kSteepest = 10;
// An endless continuum is followed to this many times the usual size of a variable.
constexpr double kEndlessReach = 100;
constexpr int kMostStepsPerWalk = 1000;

}  // namespace

ContinuumTracer::ContinuumTracer(Examiner& examiner, std::size_t samples)
    : examiner_(examiner), samples_(samples) {
  const Model& model = examiner.form();
  if (model.size() <= kMostUnknowns) corrector_ = std::make_unique<Corrector>(examiner);
  steps_per_continuum_ = (model.is_exact() ? 1000000 : 20000) / (40 + model.size() * model.size());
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
  if (verifying_ && !examiner_.verifies(solution->point.z)) return false;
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

bool ContinuumTracer::is_isolated(const Vector& z) {
  if (!corrector_) return is_pulled_back(z);
  const Vector units = examiner_.units_at(z);
  const double probe = examiner_.form().is_exact() ? kProbe : 10 * kProbe;
  verifying_ = true;
  for (Index j = 0; j < units.size(); ++j) {
    for (const double side : {probe, -probe}) {
      Vector moved = z;
      if (step(moved, j, side * units[j])) return false;
    }
  }
  return true;
}

// Pushes one variable as far as it goes, and returns the points on the way.
Points ContinuumTracer::walk(const Vector& from, Index variable, double side, double longest_move) {
  const Model& model = examiner_.form();
  const double bound = side > 0 ? model.upper()[variable] : model.lower()[variable];
  const double horizon = kEndlessReach * examiner_.usual_sizes()[variable];
  const double finest = model.is_exact() ? kFinest : 1e3 * kFinest;
  Points path;
  Vector z = from;
  Vector trend;
  double length = 10 * kProbe;
  bool is_closing_in = false;
  for (int count = 0; count < kMostStepsPerWalk && length > finest; ++count) {
    if (z[variable] == bound || (!std::isfinite(bound) && side * z[variable] > horizon)) break;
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
  // Searching every player's replies is slow, so it is done on the way only if the end needs it.
  if (verifying_ || path.empty() || examiner_.verifies(path.back())) return path;
  verifying_ = true;
  path = walk(from, variable, side, longest_move);
  verifying_ = false;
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

bool ContinuumTracer::touches(const Vector& z, const Points& continuum) {
  const auto nearest =
      std::min_element(continuum.begin(), continuum.end(), [&](const Vector& a, const Vector& b) {
        return examiner_.distance(z, a) < examiner_.distance(z, b);
      });
  return connects(z, *nearest) || connects(*nearest, z);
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
  verifying_ = false;
  if (!corrector_) {
    continua_.resize(1);
    continua_[0].push_back(z);
    return;
  }
  for (Points& continuum : continua_) {
    if (!touches(z, continuum)) continue;
    continuum.push_back(z);
    return;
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

std::vector<Component> ContinuumTracer::finish() {
  verifying_ = false;
  std::vector<Component> components;
  for (Points& continuum : continua_) {
    if (corrector_) refine(continuum);
    components.push_back({Extent::kContinuum, std::move(continuum)});
  }
  return components;
}

}  // namespace gne
