#include "analysis/outer/over_equilibria.h"

#include <utility>

#include "analysis/outer/smoothing.h"
#include "core/spread.h"

namespace gne {

namespace {

constexpr int kRetryInterval = 32;
constexpr double kSmoothedMargin = 1e5;  // how many times the noise a smoothed descent must gain
// Beyond this change, in units, a linear prediction is no better a start than the last answer.
constexpr double kLongestPrediction = 0.5;
// Newton steps from a predicted start, and from the last answer while other methods stand behind.
constexpr int kPredictedIterations = 5;
constexpr int kWarmIterations = 8;
// Operations that `effort = 1` spends on a round of distant points. A fit gets fewer, since its
// residuals show how much better any other point could be.
constexpr double kDistantWork = 1e8;
constexpr double kDistantWorkOfFit = 5e6;
// What a solve costs beside its arithmetic, and what a call of an R function costs.
constexpr double kOverhead = 1000;

// The operations of one solve from a near start, roughly.
double solve_work(Model& model) {
  const auto size = static_cast<double>(model.size());
  const std::shared_ptr<const CompiledGame> game = model.graph_point().game;
  if (!game) return kOverhead * size * (100 + 12 * size);
  return kOverhead + 10.0 * game->recording.graph.size() +
         10.0 * static_cast<double>(game->program.jacobian_pattern()->columns.size());
}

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

class OverEquilibria final : public PiecewiseProblem {
 public:
  OverEquilibria(EquilibriumMap& map, const Cases& cases, const Goal& goal,
                 const SearchOptions& options)
      : map_(map),
        cases_(cases),
        goal_(goal),
        options_(options),
        parameters_(map.model.parameters()),
        count_(static_cast<Index>(cases.starts.size())),
        patience_(20 / map.model.precision().cost) {
    lower = map.free.lower;
    upper = map.free.upper;
    inequalities = goal.inequalities();
    if (goal.is_least_squares()) least_value = 0;
    // Nearer than this to a kink, differences cannot tell on which side an equilibrium is.
    resolution *= map.model.precision().residual_loss;
  }

  // `effort` is that of the solves along the way.
  Optimum search(const Vector& start, double allowance, double effort) {
    effort_ = effort;
    is_first_point_ = true;
    result_ = {};
    result_.search = search_minimum(*this, start, options_, allowance, map_.poll);
    return std::move(result_);
  }

  // Replaces `start` by the end of a smoothed descent, if that is better, and returns the gain.
  double smooth_start(Vector& start) {
    effort_ = 0;
    Sample first;
    first.at = start;
    Sample last;
    try {
      if (!evaluate(first, nullptr) || first.rows.size() > 0 || !goal_.prefers_adjoints(first)) {
        return 0;
      }
      if (options_.report) options_.report(first, true);
      last.at = descend_smoothed(map_, goal_, first, options_);
      is_first_point_ = true;
      if (last.at == start || !evaluate(last, nullptr) ||
          !differentiate(last, (last.at.array() != 0).select(last.at.cwiseAbs(), 1), false))
        return 0;
    } catch (const LimitReached&) {
      return 0;
    }
    if (!(last.value < first.value - kSmoothedMargin * last.noise)) return 0;
    start = last.at;
    return first.value - last.value;
  }

  // Repeats the solves behind the best point with the full verdict, and takes what they give. True
  // if that is what the search saw.
  bool confirm(Optimum& optimum) {
    Sample& sample = optimum.search.best.sample;
    SolveOptions options = final_options(options_);
    const Deadline deadline(options.time_limit);
    bool is_confirmed = true;
    for (Index which = 0; which < count_; ++which) {
      Equilibrium& seen = sample.equilibria[which];
      select(sample.at, which);
      options.tolerance = seen.tolerance;
      options.time_limit = std::max(0.0, deadline.left());
      optimum.solution = map_.solver.solve(seen.start, options);
      const Vector& z = optimum.solution.point.z;
      const bool is_solved = optimum.solution.status == Status::kSolved;
      if (!is_solved && optimum.search.status == Status::kSolved) {
        const bool is_late = optimum.solution.status == Status::kTimeLimit;
        optimum.search.status = is_late ? Status::kTimeLimit : Status::kStalled;
      }
      const Index variables = map_.model.variables();
      is_confirmed =
          is_confirmed && is_solved && z.head(variables).isApprox(seen.z.head(variables), 1e-7);
      if (z != seen.z) seen = {seen.start, seen.tolerance, z, map_.values(z)};
    }
    goal_.evaluate(sample);
    return is_confirmed;
  }

  bool is_unique(const Sample& sample) {
    for (Index which = 0; which < count_; ++which) {
      select(sample.at, which);
      const Equilibrium& seen = sample.equilibria[which];
      const Flags open = TotalDerivative(map_, seen.z, seen.quantities, sample.unit).undetermined();
      for (Index k = 0; k < seen.quantities.size(); ++k) {
        if (open[k] != 0 && goal_.uses(k, which)) return false;
      }
    }
    return true;
  }

  bool evaluate(Sample& sample, const Sample* near) override {
    const bool is_first = std::exchange(is_first_point_, false);
    sample.equilibria.clear();
    for (Index which = 0; which < count_; ++which) {
      select(sample.at, which);
      SolveOptions options = map_.accurate_options(effort_);
      check_limits();
      options.time_limit = options_.deadline.left();
      Vector start = cases_.starts[which].start;
      // The first point is the user's own, and gets all the patience of a plain solve.
      if (is_first) {
        const double tolerance = cases_.starts[which].tolerance;
        options.tolerance = tolerance > 0 ? tolerance : SolveOptions().tolerance;
        options.max_iterations = SolveOptions().max_iterations;
      }
      const Solution& found = near == nullptr ? map_.solver.solve(start, options)
                                              : solve_near(*near, sample.at, which, options, start);
      if (found.status == Status::kTimeLimit) throw LimitReached(true);
      if (found.status != Status::kSolved) {
        if (is_first) {
          result_.failed_case = which;
          result_.failure = found.status;
        }
        return false;
      }
      sample.equilibria.push_back(
          {std::move(start), options.tolerance, found.point.z, map_.values(found.point.z)});
    }
    goal_.evaluate(sample);
    return std::isfinite(sample.value) && sample.rows.allFinite();
  }

  bool differentiate(Sample& sample, const Vector& unit, bool with_boundaries) override {
    sample.unit = unit;
    sample.curvature.resize(0, 0);
    sample.curvature_times = nullptr;
    const bool by_adjoints = !with_boundaries && goal_.prefers_adjoints(sample);
    if (!by_adjoints || !differentiate_by_adjoints(sample)) {
      if (unit.size() > kMostDenseCoordinates) return false;
      differentiate_forward(sample, with_boundaries);
    }
    return sample.gradient.allFinite() && sample.row_jacobian.allFinite();
  }

 private:
  void select(const Vector& at, Index which) {
    set_entries(parameters_, map_.free.positions, at);
    if (!cases_.given.empty()) set_entries(parameters_, cases_.given, cases_.values.col(which));
    map_.model.set_parameters(parameters_);
  }

  void check_limits() const {
    map_.poll();
    options_.deadline.check();
  }

  double precision() const { return 1e-14 * map_.model.precision().residual_loss; }

  // Newton's method from where the derivatives predict the answer, and else from the last one.
  // Beyond the last equilibrium the solver's other methods fail, and slowly. So they back up
  // Newton's only while they have been of use. `start` gets the one that led to the result.
  const Solution& solve_near(const Sample& near, const Vector& at, Index which,
                             const SolveOptions& options, Vector& start) {
    const Vector& last = near.equilibria[which].z;
    const Vector change = at - near.at;
    SolveOptions brief = options;
    brief.max_iterations = kPredictedIterations;
    if (!near.moves.empty() &&
        (change.array().abs() <= kLongestPrediction * near.unit.array()).all()) {
      start = last + near.moves[which](change).head(last.size());
      const Solution& predicted = map_.solver.solve(start, brief, true);
      if (predicted.status == Status::kSolved) return predicted;
    }
    start = last;
    brief.max_iterations = patience_ > 0 ? kWarmIterations : options.max_iterations;
    const Solution& local = map_.solver.solve(start, brief, true);
    if (local.status != Status::kStalled && local.status != Status::kIterationLimit) return local;
    if (patience_ <= 0 && ++skipped_ % kRetryInterval != 0) return local;
    const Solution& found = map_.solver.solve(start, options);
    patience_ += found.status == Status::kSolved ? 3 : (patience_ > 0 ? -1 : 0);
    return found;
  }

  std::shared_ptr<TotalDerivative> linearise(Sample& sample, Index which) {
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

  bool differentiate_by_adjoints(Sample& sample) {
    const Vector patternless_change = Vector::NullaryExpr(sample.unit.size(), [&](Index k) {
      return lower[k] < upper[k] ? wobble(k) * sample.unit[k] : 0;
    });
    Derivatives derivatives;
    Vector move;
    for (Index which = 0; which < count_; ++which) {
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

  void differentiate_forward(Sample& sample, bool with_boundaries) {
    const Index size = sample.unit.size();
    // Only the game's own unknowns have boundaries, so that their number stays the same.
    const Index each = with_boundaries ? 2 * map_.model.size() : 0;
    sample.boundaries.resize(each * count_);
    sample.boundary_jacobian.resize(each * count_, size);
    for (Index which = 0; which < count_; ++which) {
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
      goal_.add_case(sample, which, *derivative, jacobian, precision());
    }
  }

  EquilibriumMap& map_;
  const Cases& cases_;
  const Goal& goal_;
  const SearchOptions& options_;
  Vector parameters_;
  Index count_;
  int patience_;  // failures of all the solver's methods that may still be waited for
  int skipped_ = 0;
  bool is_first_point_ = true;
  double effort_ = 0;
  Optimum result_;
};

}  // namespace

Matrix quantity_jacobian(EquilibriumMap& map, TotalDerivative& derivative, const Vector& z,
                         const Vector& unit, Matrix& moves) {
  Matrix jacobian(derivative.sizes().size(), unit.size());
  moves.setConstant(derivative.conditions().form().size(), unit.size(), kNaN);
  Vector move;
  for (int k = 0; k < unit.size(); ++k) {
    const Vector change = unit[k] * Vector::Unit(unit.size(), k);
    if (derivative.conditions().respond(derivative.shift(change), move)) {
      moves.col(k) = move / unit[k];
      jacobian.col(k) = derivative.response(move, change) / unit[k];
    } else {
      jacobian.col(k) = derivative_by_solving(map, derivative, z, k, unit[k]);
    }
  }
  return jacobian;
}

SolveOptions final_options(const SearchOptions& search) {
  SolveOptions options;
  options.time_limit = std::max(search.deadline.left(), 1 + search.deadline.allowed() / 4);
  options.effort = search.effort;
  return options;
}

Optimum optimise_over_equilibria(EquilibriumMap& map, const Cases& cases, const Goal& goal,
                                 const SearchOptions& options) {
  Vector start = map.position();
  const double budget =
      options.effort * (goal.is_least_squares() ? kDistantWorkOfFit : kDistantWork);
  double allowance = budget / solve_work(map.model) / static_cast<double>(cases.starts.size());
  // The best choice often lies just where a distant reply starts to pay, as when it deters entry.
  // So where that is affordable, every solve of a design or a leader looks for such replies.
  const bool is_careful = !goal.is_least_squares() && affords_all_probes(allowance, start.size());
  const double careful_effort = std::min(options.effort, 1.0);

  OverEquilibria problem(map, cases, goal, options);
  // Smoothing leaves the plateaus that the probes would, had they the budget.
  const bool smooths = !is_careful && !goal.is_least_squares() && map.model.is_analytic() &&
                       options.effort > 0 && options.max_iterations > 0;
  const double head_start = smooths ? problem.smooth_start(start) : 0;
  if (head_start > 0 && options.effort <= 1) allowance = 0;
  Optimum optimum = problem.search(start, allowance, is_careful ? careful_effort : 0);
  if (optimum.is_empty()) return optimum;
  if (!problem.confirm(optimum) && options.deadline.left() > 0 &&
      (!is_careful || options.effort > careful_effort)) {
    Optimum again = problem.search(start, allowance, options.effort);
    if (again.is_empty()) {
      if (optimum.search.status == Status::kSolved) optimum.search.status = Status::kStalled;
      return optimum;
    }
    optimum = std::move(again);
    if (!problem.confirm(optimum) && optimum.search.status == Status::kSolved) {
      optimum.search.status = Status::kStalled;
    }
  }
  optimum.search.gain += head_start;
  optimum.is_unique =
      optimum.solution.status != Status::kSolved || problem.is_unique(optimum.search.best.sample);
  return optimum;
}

}  // namespace gne
