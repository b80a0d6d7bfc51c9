#include "analysis/outer/over_equilibria.h"

#include "certify/verify.h"
#include "core/spread.h"
#include "problem/differences.h"

namespace gne {

namespace {

constexpr int kRetryInterval = 32;
// Beyond this change, in units, a linear prediction is no better a start than the last answer.
constexpr double kLongestPrediction = 0.5;
// Newton steps from a predicted start, and from the last answer while other methods stand behind.
constexpr int kPredictedIterations = 5;
constexpr int kWarmIterations = 8;
// What a solve costs beside its arithmetic, and what a call of an R function costs.
constexpr double kOverhead = 2000;
// A solve of a game in stages, and a solve that fails, cost as much as this many others.
constexpr double kSolvesInStages = 100;
constexpr double kSolvesInFailure = 30;
// The gain that a strict check allows a reply that is further away than this share of the choice.
constexpr double kStrictGain = 1e-11;
constexpr double kDistantReply = 1e-3;
// The step of differences of a game in stages, in units, and the relative error of its solves.
constexpr double kStagedStep = 1e-4;
constexpr double kStagedPrecision = 1e-11;

// For a corner, where more constraints bind than the linearised conditions can keep.
Vector derivative_by_solving(EquilibriumMap& map, TotalDerivative& derivative, const Vector& z,
                             int k, double unit) {
  const FreeParameters& free = map.free;
  const Vector sizes = derivative.units();
  const double size = 1e-5 * map.model.precision().distance_loss * unit;
  for (const double step : {size, -size}) {
    const double end = map.model.parameters()[free.positions[k]] + 3 * step;
    if (end < free.lower[k] || end > free.upper[k]) continue;
    Vector column = map.one_sided_derivative(z, k, step, sizes, 0);
    if (column.size() > 0) return column;
  }
  return Vector::Constant(sizes.size(), free.lower[k] == free.upper[k] ? 0 : kNaN);
}

}  // namespace

OverEquilibria::OverEquilibria(EquilibriumMap& map, const Cases& cases, const Goal& goal,
                               const SearchLimits& limits, Budget& budget)
    : map_(map),
      cases_(cases),
      goal_(goal),
      limits_(limits),
      budget_(budget),
      patience_(20 / map.model.precision().cost) {
  lower = map.free.lower;
  upper = map.free.upper;
  integer = map.free.integer;
  inequalities = goal.inequalities();
  // Nearer than this to a kink, differences cannot tell on which side an equilibrium is.
  resolution *= map.model.precision().residual_loss * (map.has_stages ? 1e2 : 1);
}

double OverEquilibria::solve_work() const {
  const auto size = static_cast<double>(map_.model.size());
  const double solves = map_.has_stages ? kSolvesInStages : 1;
  const std::shared_ptr<const CompiledGame> game = map_.model.graph_point().game;
  if (!game) return solves * kOverhead * size * (20 + 3 * size);
  const auto derivatives = static_cast<double>(game->program.jacobian_pattern()->columns.size());
  return solves * (kOverhead + 10 * (game->recording.graph.size() + derivatives));
}

void OverEquilibria::charge(double work) {
  work_done_ += work;
  budget_.spend(work);
}

const Solution& OverEquilibria::solve(const Vector& start, const SolveOptions& options,
                                      bool local) {
  const Solution& found = map_.solve(start, options, local);
  if (found.status == Status::kTimeLimit) throw LimitReached(true);
  const bool is_solved = found.status == Status::kSolved;
  charge(solve_work() * (is_solved || local ? 1 : kSolvesInFailure));
  // A proof that fails has used all the work that it was allowed.
  if (is_solved && !found.is_proved()) charge(options.effort * kWorkPerEffort / 2);
  return found;
}

// A search finds whatever a tolerance lets pass. Where two replies nearly tie over a long way, it
// would go far with the wrong one. Returns the point with the better replies, or an empty one.
Vector OverEquilibria::strictly_better_replies(const Vector& z, double effort) {
  const Vector x = z.head(map_.model.variables());
  if (map_.has_stages || !map_.model.has_graph()) return {};
  const Verification found = verify(map_.model, x, {kStrictGain, effort}, map_.poll);
  charge(solve_work());
  const bool is_distant = found.reply.allFinite() && !found.reply.isApprox(x, kDistantReply);
  const bool improves = std::count(found.improves.begin(), found.improves.end(), 1) > 0;
  return improves && is_distant ? found.reply : Vector();
}

template <typename Solve>
bool OverEquilibria::evaluate_by(Sample& sample, double effort, const Solve& solve_case) {
  sample.equilibria.clear();
  for (Index which = 0; which < cases_.size(); ++which) {
    select(sample.at, which);
    check_limits();
    SolveOptions options = map_.accurate_options(effort);
    options.time_limit = limits_.deadline.left();
    options.report = limits_.solve_report();
    Vector start;
    const Solution* found = &solve_case(which, options, start);
    if (is_strict && effort > 0 && found->status == Status::kSolved) {
      if (Vector better = strictly_better_replies(found->point.z, effort); better.size() > 0) {
        start = std::move(better);
        found = &solve(start, options, false);
      }
    }
    if (found->status != Status::kSolved) {
      last_failure = {which, found->status};
      return false;
    }
    sample.equilibria.push_back(
        {std::move(start), options.tolerance, found->point.z, map_.values(found->point.z)});
  }
  last_failure = {};
  goal_.evaluate(sample);
  return std::isfinite(sample.value) && sample.rows.allFinite();
}

bool OverEquilibria::evaluate(Sample& sample, const Sample* near) {
  return evaluate_by(sample, effort_of_steps,
                     [&](Index which, SolveOptions& options, Vector& start) -> const Solution& {
                       if (near != nullptr)
                         return solve_near(*near, sample.at, which, options, start);
                       start = cases_.starts[which].start;
                       return solve(start, options, false);
                     });
}

bool OverEquilibria::evaluate_from(Sample& sample, const std::vector<Equilibrium>& starts,
                                   double effort, bool is_patient) {
  return evaluate_by(sample, effort,
                     [&](Index which, SolveOptions& options, Vector& start) -> const Solution& {
                       if (is_patient) {
                         options.tolerance = SolveOptions().tolerance;
                         options.max_iterations = SolveOptions().max_iterations;
                       }
                       if (starts[which].tolerance > 0) options.tolerance = starts[which].tolerance;
                       start = starts[which].start;
                       return solve(start, options, false);
                     });
}

bool OverEquilibria::differentiate(Sample& sample, const Vector& unit, bool with_boundaries) {
  sample.unit = unit;
  sample.curvature.resize(0, 0);
  sample.curvature_times = nullptr;
  charge(solve_work() * static_cast<double>(cases_.size()));
  const bool by_adjoints = !with_boundaries && !map_.has_stages && goal_.prefers_adjoints(sample);
  if (!by_adjoints || !differentiate_by_adjoints(sample)) {
    if (unit.size() > kMostDenseCoordinates) return false;
    if (map_.has_stages) {
      differentiate_by_solving(sample);
    } else {
      differentiate_forward(sample, with_boundaries);
    }
  }
  return sample.gradient.allFinite() && sample.row_jacobian.allFinite();
}

bool OverEquilibria::is_unique(const Sample& sample) {
  for (Index which = 0; which < cases_.size() && !map_.has_stages; ++which) {
    select(sample.at, which);
    const Equilibrium& seen = sample.equilibria[which];
    const Flags open = TotalDerivative(map_, seen.z, seen.quantities, sample.unit).undetermined();
    for (Index k = 0; k < seen.quantities.size(); ++k) {
      if (open[k] != 0 && goal_.uses(k, which)) return false;
    }
  }
  return true;
}

void OverEquilibria::select(const Vector& at, Index which) {
  map_.model.set_parameters(cases_.parameters(map_, at, which));
}

void OverEquilibria::check_limits() const {
  map_.poll();
  limits_.deadline.check();
}

double OverEquilibria::precision() const {
  return (map_.has_stages ? kStagedPrecision : 1e-14) * map_.model.precision().residual_loss;
}

// Newton's method from where the derivatives predict the answer, and else from the last one.
// Beyond the last equilibrium the solver's other methods fail, and slowly. So they back up
// Newton's only while they have been of use. `start` gets the one that led to the result.
const Solution& OverEquilibria::solve_near(const Sample& near, const Vector& at, Index which,
                                           const SolveOptions& options, Vector& start) {
  const Vector& last = near.equilibria[which].z;
  const Vector change = at - near.at;
  SolveOptions brief = options;
  brief.max_iterations = kPredictedIterations;
  if (!near.moves.empty() &&
      (change.array().abs() <= kLongestPrediction * near.unit.array()).all()) {
    start = last + near.moves[which](change).head(last.size());
    const Solution& predicted = solve(start, brief, true);
    if (predicted.status == Status::kSolved) return predicted;
  }
  start = last;
  brief.max_iterations = patience_ > 0 ? kWarmIterations : options.max_iterations;
  const Solution& local = solve(start, brief, true);
  if (local.status != Status::kStalled && local.status != Status::kIterationLimit) return local;
  if (patience_ <= 0 && ++skipped_ % kRetryInterval != 0) return local;
  const Solution& found = solve(start, options, false);
  patience_ += found.status == Status::kSolved ? 3 : (patience_ > 0 ? -1 : 0);
  return found;
}

std::shared_ptr<TotalDerivative> OverEquilibria::linearise(Sample& sample, Index which) {
  check_limits();
  select(sample.at, which);
  const Equilibrium& seen = sample.equilibria[which];
  auto derivative = std::make_shared<TotalDerivative>(map_, seen.z, seen.quantities, sample.unit);
  if (which == 0) {
    sample.reach.setConstant(sample.unit.size(), kInfinity);
    sample.is_regular = true;
    sample.is_beside_bound = false;
    sample.moves.clear();
  }
  sample.is_regular = sample.is_regular && derivative->conditions().is_regular();
  sample.is_beside_bound =
      sample.is_beside_bound || derivative->conditions().has_variable_beside_bound();
  return derivative;
}

bool OverEquilibria::differentiate_by_adjoints(Sample& sample) {
  const Vector patternless_change = Vector::NullaryExpr(sample.unit.size(), [&](Index k) {
    return lower[k] < upper[k] ? wobble(k) * sample.unit[k] : 0;
  });
  Derivatives derivatives;
  Vector move;
  for (Index which = 0; which < cases_.size(); ++which) {
    const auto derivative = derivatives.emplace_back(linearise(sample, which));
    // An adjoint would not show that some change leaves the conditions without a solution.
    if (!derivative->is_exact() ||
        !derivative->conditions().respond(derivative->shift(patternless_change), move)) {
      return false;
    }
    sample.reach = sample.reach.cwiseMin(derivative->reaches());
    sample.moves.emplace_back([derivative](const Vector& change) {
      Vector result;
      derivative->conditions().respond(derivative->shift(change), result);
      return result;
    });
  }
  return goal_.differentiate_by_adjoints(sample, derivatives, precision());
}

void OverEquilibria::differentiate_forward(Sample& sample, bool with_boundaries) {
  const Index size = sample.unit.size();
  // Only the game's own unknowns have boundaries, so that their number stays the same.
  const Index each = with_boundaries ? 2 * map_.model.size() : 0;
  sample.boundaries.resize(each * cases_.size());
  sample.boundary_jacobian.resize(each * cases_.size(), size);
  for (Index which = 0; which < cases_.size(); ++which) {
    const auto derivative = linearise(sample, which);
    Linearisation& conditions = derivative->conditions();
    const auto moves = std::make_shared<Matrix>();
    const Matrix jacobian =
        quantity_jacobian(map_, *derivative, sample.equilibria[which].z, sample.unit, *moves);
    for (Index k = 0; k < size; ++k) {
      const Vector shift = derivative->shift(Vector::Unit(size, k));
      sample.reach[k] = std::min(sample.reach[k], conditions.reach(shift));
      if (!with_boundaries) continue;
      auto changes = sample.boundary_jacobian.col(k).segment(which * each, each);
      changes = conditions.boundary_changes(shift, moves->col(k)).head(each);
      if (!changes.allFinite()) changes.setZero();
    }
    if (with_boundaries) {
      sample.boundaries.segment(which * each, each) = conditions.boundaries().head(each);
    }
    *moves = moves->array().isFinite().select(*moves, 0);
    sample.moves.emplace_back(
        [moves](const Vector& change) -> Vector { return moves->lazyProduct(change); });
    goal_.add_case(sample, which, derivative->sizes(), jacobian, precision());
  }
}

void OverEquilibria::differentiate_by_solving(Sample& sample) {
  const Index size = sample.unit.size();
  sample.reach.setConstant(size, kInfinity);
  sample.boundary_jacobian.resize(0, size);
  sample.is_regular = true;
  for (Index which = 0; which < cases_.size(); ++which) {
    const Equilibrium& seen = sample.equilibria[which];
    Matrix jacobian(seen.quantities.size(), size);
    for (Index k = 0; k < size; ++k) {
      const auto along = [&](double change) -> Vector {
        check_limits();
        select(sample.at + change * Vector::Unit(size, k), which);
        const Solution& found = solve(seen.z, map_.accurate_options(0), true);
        return found.status == Status::kSolved ? map_.values(found.point.z)
                                               : kNaN * seen.quantities;
      };
      const double step = kStagedStep * map_.model.precision().distance_loss * sample.unit[k];
      jacobian.col(k) =
          lower[k] == upper[k]
              ? Vector::Zero(jacobian.rows())
              : vector_slope(along, 0, seen.quantities,
                             {step, false, sample.at[k] - lower[k], upper[k] - sample.at[k]});
      const double change = jacobian.col(k).norm();
      if (change > 0) sample.reach[k] = std::min(sample.reach[k], seen.quantities.norm() / change);
    }
    const Vector sizes = seen.quantities.cwiseAbs() + jacobian.cwiseAbs().lazyProduct(sample.unit);
    goal_.add_case(sample, which, sizes, jacobian, precision());
  }
}

Matrix quantity_jacobian(EquilibriumMap& map, TotalDerivative& derivative, const Vector& z,
                         const Vector& unit, Matrix& moves) {
  Matrix jacobian(derivative.sizes().size(), unit.size());
  moves.setConstant(derivative.conditions().form().size(), unit.size(), kNaN);
  Vector move;
  for (int k = 0; k < unit.size(); ++k) {
    const Vector change = unit[k] * Vector::Unit(unit.size(), k);
    if (map.free.is_integer(k)) {
      jacobian.col(k).setZero();
    } else if (derivative.conditions().respond(derivative.shift(change), move)) {
      moves.col(k) = move / unit[k];
      jacobian.col(k) = derivative.response(move, change) / unit[k];
    } else {
      jacobian.col(k) = derivative_by_solving(map, derivative, z, k, unit[k]);
    }
  }
  return jacobian;
}

}  // namespace gne
