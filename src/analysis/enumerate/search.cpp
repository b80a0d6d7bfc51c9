#include "analysis/enumerate/search.h"

#include <array>

#include "analysis/enumerate/deflation.h"
#include "core/spread.h"
#include "methods/stationary_point.h"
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
  Vector centre = pick(0);
  const Vector other = pick(1);
  Vector reach = examiner.units_at(centre);
  if (kind == kAnySize || kind == kAnySizes) {
    centre.setZero();
    for (Index j = 0; j < variables; ++j) {
      reach[j] = any_size(kind == kAnySize ? index : index * variables + j);
    }
  } else if (kind == kBetweenKnown && centre != other) {
    reach = (centre - other).cwiseAbs() / 4;
    centre = (centre + other) / 2;
  } else if (kind == kNearKnown) {
    reach *= std::pow(10, -2 * patternless(index));
  } else {
    const Eigen::ArrayXd width = layout.upper - layout.lower;
    reach = (width < (index % 2 == 0 ? kInfinity : 100) * reach.array())
                .select(width, kReach[index % kReach.size()] * reach);
  }
  const Vector x = point_around(layout, centre, reach, index);
  return kind == kOnFaces ? onto_faces(layout, x, index) : x;
}

}  // namespace

EquilibriumSearch::EquilibriumSearch(Examiner& examiner, EquilibriumSolver& solver, Points known)
    : examiner_(examiner), solver_(solver), known_(known), seen_(std::move(known)) {}

// A stationary point, or an empty vector.
Vector EquilibriumSearch::newton(ComplementarityProblem& problem, const Vector& start) {
  Vector f;
  if (!examiner_.form().residual(start, f)) return {};
  const HeldVariables held(examiner_.form(),
                           variables_on_jumps(examiner_.form(), start, examiner_.poll()), start);
  return polish_stationary_point(problem, start, examiner_.poll(), examiner_.options().tolerance,
                                 kNewtonIterations);
}

bool EquilibriumSearch::is_seen(const Vector& z) const {
  return std::any_of(seen_.begin(), seen_.end(),
                     [&](const Vector& other) { return examiner_.is_same(z, other); });
}

// True if z, which may be empty, is a new equilibrium.
bool EquilibriumSearch::examine(const Vector& z) {
  if (z.size() == 0 || is_seen(z)) return false;
  const Solution* solution = examiner_.solve_near(z);
  const bool is_new = solution != nullptr && !is_seen(solution->point.z);
  if (is_new) found_.push_back(solution->point.z);
  seen_.push_back(is_new ? found_.back() : z);
  return is_new;
}

// Only the nearest roots are deflated, since many poles would drown the game's own conditions.
void EquilibriumSearch::try_deflating(const Vector& start, const Vector& reached) {
  if (examiner_.form().size() > kMostDeflatedUnknowns) return;
  Points roots = seen_;
  std::stable_sort(roots.begin(), roots.end(), [&](const Vector& a, const Vector& b) {
    return examiner_.distance(reached, a) < examiner_.distance(reached, b);
  });
  roots.resize(std::min(roots.size(), kMostDeflatedRoots));
  DeflatedProblem deflated(examiner_.form(), roots, examiner_.units_at(reached));
  examine(newton(deflated, start));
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
  examine(newton(examiner_.form(), examiner_.unknowns(x)));
}

void EquilibriumSearch::try_start(const Vector& x, int chain_iterations) {
  const Vector start = examiner_.unknowns(x);
  const Vector reached = newton(examiner_.form(), start);
  if (reached.size() > 0 && is_seen(reached)) return try_deflating(start, reached);
  if (examine(reached) || chain_iterations == 0) return;
  SolveOptions options = examiner_.options();
  options.max_iterations = chain_iterations;
  options.time_limit = examiner_.deadline().left();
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
