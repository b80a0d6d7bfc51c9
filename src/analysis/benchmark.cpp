#include "analysis/benchmark.h"

#include "certify/verify.h"
#include "classic/methods/levenberg_marquardt.h"
#include "classic/methods/newton.h"
#include "classic/model_game.h"
#include "classic/reformulations/constrained_equations.h"
#include "classic/reformulations/gap_minimization.h"
#include "classic/reformulations/semismooth.h"
#include "methods/deadline.h"

namespace gne {

namespace {

// Multipliers and slacks start at 1.
Vector padded(const Vector& start, Index size) {
  Vector z = Vector::Ones(size);
  z.head(start.size()) = start;
  return z;
}

RootResult solve_semismooth(Game& game, const Contender& contender, const Vector& start,
                            const Monitor& monitor) {
  Complementarity phi(contender.phi);
  SemismoothEquations equations(game, phi);
  const Vector z = padded(start, game.layout().variables() + game.layout().rows());
  const auto global = choice_named<Globalization>(contender.variant);
  // Its cubes converge slowly, so the published tables allow it twice the iterations.
  const Count iterations = contender.phi.family == PhiFamily::kMangasarianCubic ? 200 : 100;
  if (contender.algorithm == "Levenberg-Marquardt") {
    LevenbergMarquardtOptions options;
    options.search.global = global;
    options.stop.max_iterations = iterations;
    return solve_levenberg_marquardt(equations, z, options, monitor);
  }
  NewtonOptions options;
  options.broyden = contender.algorithm == "Broyden";
  options.global = global;
  options.max_iterations = iterations;
  return solve_newton(equations, z, options, monitor);
}

RootResult solve_constrained(Game& game, const Contender& contender, const Vector& start,
                             const Monitor& monitor) {
  ConstrainedEquations equations(game);
  const Vector z = padded(start, game.layout().variables() + 2 * game.layout().rows());
  return contender.algorithm == "AS" ? equations.solve(z, AffineScalingOptions(), monitor)
                                     : equations.solve(z, PotentialReductionOptions(), monitor);
}

void run_first_order(Game& game, const Contender& contender, const Vector& start,
                     const Monitor& monitor, BenchmarkRun& run) {
  const RootResult root = contender.approach == Approach::kSemismooth
                              ? solve_semismooth(game, contender, start, monitor)
                              : solve_constrained(game, contender, start, monitor);
  run.x = root.z.head(start.size());
  run.code = root.code;
  run.iterations = static_cast<double>(root.iterations);
}

void run_on_gap(Game& game, bool trust_stalls, const Contender& contender, const Vector& start,
                const Monitor& monitor, BenchmarkRun& run) {
  GapOptions gap_options;
  gap_options.kind = choice_named<GapKind>(contender.variant);
  gap_options.trust_stalls = trust_stalls;
  if (contender.approach == Approach::kMinimization) {
    GapMinimizationOptions options;
    options.gap = gap_options;
    options.descent.method = choice_named<DescentMethod>(contender.algorithm);
    const GapMinimizationResult end = minimize_gap(game, start, options, monitor);
    run.x = end.outer.x;
    run.code = end.outer.code;
    run.iterations = static_cast<double>(end.outer.iterations);
    return;
  }
  FixedPointOptions options;
  options.method = choice_named<FixedPointMethod>(contender.algorithm);
  options.relaxation = [](Count k) { return k <= 5 ? 0.5 : 0.5 / static_cast<double>(k - 5); };
  Gap gap(game, gap_options, monitor.poll);
  const FixedPointResult end = solve_fixed_point(gap, start, options, monitor);
  run.x = end.point.x;
  run.code = end.code;
  run.iterations = static_cast<double>(end.map_count);
}

BenchmarkRun run_once(Model& model, EquilibriumSolver& solver, const Contender& contender,
                      const Vector& start, const SolveOptions& options, const Poll& poll) {
  BenchmarkRun run;
  run.x = start;
  const Deadline deadline(options.time_limit);
  Monitor monitor;
  // Reading the clock takes as long as evaluating a small game.
  const int stride = model.precision().cost == 1 && model.size() <= 20 ? 32 : 1;
  monitor.poll = [&, calls = 0]() mutable {
    if (calls-- > 0) return;
    calls = stride - 1;
    poll();
    deadline.check();
  };
  monitor.on_iterate = [&run](Count, const Vector& z, double) { run.x = z.head(run.x.size()); };
  const Index residuals = model.residual_count();
  const Index jacobians = model.jacobian_count();
  try {
    if (contender.approach == Approach::kDefault) {
      const Solution& solution = solver.solve(start, options);
      run.x = solution.point.z.head(start.size());
      run.status = solution.status;
      run.iterations = static_cast<double>(solver.log().iterations());
      run.jacobians = static_cast<double>(model.jacobian_count() - jacobians);
    } else {
      const bool is_first_order = contender.approach <= Approach::kConstrained;
      ModelGame game(model, is_first_order ? ClassicForm::kFirstOrder : ClassicForm::kShared,
                     monitor.poll);
      if (is_first_order) {
        run_first_order(game, contender, start, monitor, run);
      } else {
        run_on_gap(game, !model.is_analytic(), contender, start, monitor, run);
      }
      run.jacobians = static_cast<double>(game.jacobian_count());
    }
    run.evaluations = static_cast<double>(model.residual_count() - residuals);
  } catch (const LimitReached&) {
    run.status = Status::kTimeLimit;
  }
  run.seconds = deadline.elapsed();
  return run;
}

// The quick verification trusts the graph, so a point that passes is shown to the plain functions.
bool is_verified(Model& model, const Vector& x, double tolerance, const Poll& poll) {
  Vector costs;
  return x.allFinite() && verify(model, x, {tolerance, 1, true}, poll).ok &&
         confirm_costs(model, x, costs);
}

}  // namespace

BenchmarkRun run_contender(Model& model, EquilibriumSolver& solver, const Contender& contender,
                           const Vector& start, const BenchmarkOptions& options, const Poll& poll) {
  const auto once = [&] { return run_once(model, solver, contender, start, options.solve, poll); };
  BenchmarkRun run = once();
  for (int done = 1; done < options.repeats && run.status != Status::kTimeLimit; ++done) {
    run.seconds = std::min(run.seconds, once().seconds);
  }
  run.is_verified = is_verified(model, run.x, options.tolerance, poll);
  // A point that is all but 0 has no size of its own for a relative test, so the start lends one.
  // If 0 passes where such a point does not, 0 replaces it.
  const double size = start.isZero(0) ? 1 : start.cwiseAbs().maxCoeff();
  if (!run.is_verified && !run.x.isZero(0) &&
      (run.x.array().abs() <= options.tolerance * size).all()) {
    run.is_verified = is_verified(model, Vector::Zero(start.size()), options.tolerance, poll);
    if (run.is_verified) run.x.setZero();
  }
  return run;
}

}  // namespace gne
