#include "analysis/enumerate/search.h"

#include <array>

#include "analysis/enumerate/deflation.h"
#include "core/spread.h"
#include "problem/starts.h"
#include "solve/jumps.h"

namespace gne {

namespace {

constexpr int kNewtonIterations = 100;
constexpr int kChainIterations = 600;
constexpr int kStartsPerChain = 8;
constexpr Index kMostDeflatedUnknowns = 100;
constexpr std::size_t kMostDeflatedRoots = 8;
constexpr double kDecades = 7;

// Further coordinates of space_filling() have steps that are multiples of earlier ones.
double start_share(Index index, Index coordinate) {
  const double position =
      space_filling(0, coordinate) + static_cast<double>(index) * patternless(-1 - coordinate);
  return coordinate < 2 ? space_filling(index, coordinate) : position - std::floor(position);
}

// The `index`-th start. Finite ranges are filled evenly; open ones are filled around the `known`
// equilibria at many distances.
Vector search_start(const Examiner& examiner, const Layout& layout, const Points& known,
                    Index index) {
  enum Kind : std::uint8_t { kWide, kOnFaces, kNearKnown, kBetweenKnown, kAnySize, kAnySizes };
  constexpr std::array kKinds{kWide, kWide,    kOnFaces,      kNearKnown, kWide,   kAnySize,
                              kWide, kOnFaces, kBetweenKnown, kAnySizes,  kAnySize};
  constexpr std::array kReach{3.0, 10.0, 1.5, 5.0, 30.0, 2.0, 100.0};
  const Kind kind = kKinds[index % kKinds.size()];
  const Index variables = layout.variables();
  const auto pick = [&](Index draw) -> Vector {
    if (known.empty()) return default_start(layout);
    return known[scramble(2 * index + draw) % known.size()].head(variables);
  };
  const auto any_size = [](Index key) {
    return std::pow(10, kDecades * (2 * patternless(key) - 1));
  };
  const Vector centre = pick(0);
  const Vector other = pick(1);
  const Vector units = examiner.units_at(centre);
  Vector x(variables);
  for (Index j = 0; j < variables; ++j) {
    const double lower = layout.lower[j];
    const double upper = layout.upper[j];
    const double share = start_share(index, j);
    const Index key = index * variables + j;
    const auto around = [&](double middle, double reach) {
      return within_reach(share, std::clamp(middle, lower, upper), reach, lower, upper);
    };
    if (kind == kAnySize || kind == kAnySizes) {
      x[j] = around(0, any_size(kind == kAnySize ? index : key));
    } else if (kind == kBetweenKnown && centre != other) {
      x[j] = around((centre[j] + other[j]) / 2, std::abs(centre[j] - other[j]) / 4);
    } else if (kind == kNearKnown) {
      x[j] = around(centre[j], units[j] * std::pow(10, -2 * patternless(index)));
    } else if (std::isfinite(upper - lower) && (index % 2 == 0 || upper - lower < 100 * units[j])) {
      x[j] = lower + share * (upper - lower);
    } else {
      x[j] = around(centre[j], kReach[index % kReach.size()] * units[j]);
    }
    if (kind == kOnFaces && scramble(key) % 3 != 0) {
      // Costs are often flat at 0, which makes roots that are hard to reach from elsewhere.
      const double face = patternless(key) < 0.5 ? lower : upper;
      x[j] = std::isfinite(face) ? face : std::clamp(0.0, lower, upper);
    }
  }
  return x;
}

}  // namespace

EquilibriumSearch::EquilibriumSearch(Examiner& examiner, EquilibriumSolver& solver, Points known)
    : examiner_(examiner),
      solver_(solver),
      newton_(examiner.form(), context_),
      known_(known),
      seen_(std::move(known)) {
  context_.tolerance = examiner.options().tolerance;
  context_.poll = examiner.poll();
}

// Leaves a stationary point in point_, if it finds one.
bool EquilibriumSearch::newton(ActiveSetNewton& method, ComplementarityProblem& model,
                               const Vector& start) {
  point_.z = start;
  if (!model.residual(point_.z, point_.f)) return false;
  const HeldOnJumps held(examiner_.form(), start, context_.poll);
  context_.log.start(examiner_.options());
  context_.steps.reset(model.multipliers(), 1, &context_.poll);
  estimate_scaling(model, point_, model.jacobian(), scaling_);
  context_.log.begin_at(model, point_, scaling_);
  return method.run(point_, scaling_, kNewtonIterations);
}

bool EquilibriumSearch::is_seen(const Vector& z) const {
  return std::any_of(seen_.begin(), seen_.end(),
                     [&](const Vector& other) { return examiner_.is_same(z, other); });
}

// True if z is a new equilibrium.
bool EquilibriumSearch::examine(const Vector& z) {
  if (is_seen(z)) return false;
  const Solution* solution = examiner_.solve_near(z);
  const bool is_new = solution != nullptr && !is_seen(solution->point.z);
  if (is_new) found_.push_back(solution->point.z);
  seen_.push_back(is_new ? found_.back() : z);
  return is_new;
}

// Only the nearest roots are deflated, since many poles would drown the game's own conditions.
void EquilibriumSearch::try_deflating(const Vector& start) {
  if (examiner_.form().size() > kMostDeflatedUnknowns) return;
  const Vector reached = point_.z;
  Points roots = seen_;
  std::stable_sort(roots.begin(), roots.end(), [&](const Vector& a, const Vector& b) {
    return examiner_.distance(reached, a) < examiner_.distance(reached, b);
  });
  roots.resize(std::min(roots.size(), kMostDeflatedRoots));
  DeflatedProblem deflated(examiner_.form(), roots, examiner_.units_at(reached));
  ActiveSetNewton method(deflated, context_);
  if (newton(method, deflated, start)) examine(point_.z);
}

void EquilibriumSearch::try_binding(const Vector& x, Index key) {
  if (examiner_.form().size() > Corrector::kMostUnknowns) return;
  if (!corrector_) corrector_ = std::make_unique<Corrector>(examiner_);
  Vector z = examiner_.unknowns(x);
  corrector_->guess_prices(z, key);
  // A root where a cost is flat at 0 repels these steps, unless that variable is held there.
  Index zero = 0;
  Vector held = z;
  if (x.cwiseAbs().minCoeff(&zero) == 0 && corrector_->correct(held, zero)) {
    corrector_->sharpen(held, zero);
    examine(held);
  }
  if (corrector_->correct(z)) examine(z);
}

void EquilibriumSearch::try_entrants(Vector x, Index key) {
  const Layout& layout = examiner_.form().layout();
  // The low bits of the key choose, so that small games meet every set in turn.
  constexpr int kOrderedBits = 10;
  for (int j = 0; j < layout.owned(); ++j) {
    const Index member =
        layout.owned() <= kOrderedBits || key % 3 == 0 ? j : layout.owner_of_variable(j);
    const std::uint64_t bits =
        member < kOrderedBits ? key >> member : scramble(key * layout.owned() + member);
    if (!std::isfinite(layout.lower[j])) continue;
    if (bits % 2 == 1) {
      x[j] = layout.lower[j];
    } else if (x[j] == layout.lower[j]) {
      x[j] += examiner_.units_at(x)[j] / 2;
    }
  }
  if (newton(newton_, examiner_.form(), examiner_.unknowns(x))) examine(point_.z);
}

void EquilibriumSearch::try_start(const Vector& x, int chain_iterations) {
  const Vector start = examiner_.unknowns(x);
  if (newton(newton_, examiner_.form(), start)) {
    const bool was_seen = is_seen(point_.z);
    if (was_seen) try_deflating(start);
    if (was_seen || examine(point_.z)) return;
  }
  if (chain_iterations == 0) return;
  SolveOptions options = examiner_.options();
  options.max_iterations = chain_iterations;
  options.time_limit = examiner_.seconds_left();
  const Solution& solution = solver_.solve(x, options);
  if (solution.status != Status::kSolved) return;
  const Vector z = examiner_.unknowns(solution.point.z);
  // On a kink that form() does not show, Newton's method cannot confirm it.
  if (!is_seen(z) && !examine(z)) found_.push_back(z);
}

int EquilibriumSearch::chain_iterations() const {
  return kChainIterations / examiner_.form().precision().cost;
}

void EquilibriumSearch::try_numbered(Index number) {
  const Layout& layout = examiner_.form().layout();
  examiner_.poll()();
  if (number == 0) return try_start(default_start(layout), SolveOptions().max_iterations);
  const Vector x = search_start(examiner_, layout, known_, number);
  try_start(x, known_.empty() || number % kStartsPerChain == 0 ? chain_iterations() : 0);
  try_binding(x, number);
  try_entrants(x, number);
}

}  // namespace gne
