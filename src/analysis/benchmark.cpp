#include "analysis/benchmark.h"

#include "classic/methods/affine_scaling.h"
#include "classic/methods/levenberg_marquardt.h"
#include "classic/methods/newton.h"
#include "classic/model_game.h"
#include "classic/reformulations/constrained_equations.h"
#include "classic/reformulations/gap_minimization.h"
#include "classic/reformulations/semismooth.h"

namespace gne {

namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point began) {
  return std::chrono::duration<double>(Clock::now() - began).count();
}

void store_counts(BenchmarkRun& run, Count iterations, Count evaluations, Count jacobians) {
  run.iterations = static_cast<double>(iterations);
  run.evaluations = static_cast<double>(evaluations);
  run.jacobians = static_cast<double>(jacobians);
}

// Multipliers and slacks start at 1.
Vector padded(const Vector& start, Index size) {
  Vector z = Vector::Ones(size);
  z.head(start.size()) = start;
  return z;
}

RootResult solve_semismooth(Game& game, const Contender& contender, const Vector& start,
                            const Monitor& monitor) {
  NativeComplementarity phi(contender.phi);
  SemismoothEquations equations(game, phi);
  const Vector z = padded(start, game.layout().variables() + game.layout().constraints());
  const auto global = static_cast<Globalization>(contender.variant);
  // Its cubes converge slowly, so the published tables allow it twice the iterations.
  const Count iterations = contender.phi.family == PhiFamily::kMangasarianCubic ? 200 : 100;
  if (contender.algorithm == 2) {
    LevenbergMarquardtOptions options;
    options.search.global = global;
    options.stop.max_iterations = iterations;
    return solve_levenberg_marquardt(equations, z, options, monitor);
  }
  NewtonOptions options;
  options.broyden = contender.algorithm == 1;
  options.global = global;
  options.max_iterations = iterations;
  return solve_newton(equations, z, options, monitor);
}

RootResult solve_constrained(Game& game, const Contender& contender, const Vector& start,
                             const Monitor& monitor) {
  ConstrainedEquations equations(game);
  Vector z = padded(start, game.layout().variables() + 2 * game.layout().constraints());
  const bool is_affine = contender.algorithm == 1;
  equations.move_inside(z, !is_affine);
  return is_affine ? solve_affine_scaling(equations, equations.free_size(), z, {}, monitor)
                   : solve_potential_reduction(equations, z, {}, monitor);
}

void run_first_order(Model& model, const Contender& contender, const Vector& start,
                     const Monitor& monitor, BenchmarkRun& run) {
  ModelGame game(model, ClassicForm::kFirstOrder, monitor.poll);
  const RootResult root = contender.approach == Approach::kSemismooth
                              ? solve_semismooth(game, contender, start, monitor)
                              : solve_constrained(game, contender, start, monitor);
  run.x = root.z.head(start.size());
  run.code = root.code;
  store_counts(run, root.iterations, root.residual_count, root.jacobian_count);
}

// The counts are those of the inner problems, where the work is.
void run_on_gap(Model& model, const Contender& contender, const Vector& start,
                const Monitor& monitor, BenchmarkRun& run) {
  ModelGame game(model, ClassicForm::kShared, monitor.poll);
  GapOptions gap_options;
  gap_options.kind = static_cast<GapKind>(contender.variant);
  gap_options.trust_stalls = !model.is_analytic();
  if (contender.approach == Approach::kMinimization) {
    GapMinimizationOptions options;
    options.gap = gap_options;
    options.descent.method = static_cast<DescentMethod>(contender.algorithm);
    const GapMinimizationResult end = minimize_gap(game, start, options, monitor);
    run.x = end.outer.x;
    run.code = end.outer.code;
    store_counts(run, end.outer.iterations, end.inner_counts.values, end.inner_counts.gradients);
    return;
  }
  FixedPointOptions options;
  options.method = static_cast<FixedPointMethod>(contender.algorithm);
  options.relaxation = [](Count k) { return k <= 5 ? 0.5 : 0.5 / static_cast<double>(k - 5); };
  Gap gap(game, gap_options, monitor.poll);
  const FixedPointResult end = solve_fixed_point(gap, start, options, monitor);
  run.x = end.point.x;
  run.code = end.code;
  store_counts(run, end.map_count, gap.inner_counts().values, gap.inner_counts().gradients);
}

void run_default(Model& model, EquilibriumSolver& solver, const Vector& start,
                 const SolveOptions& options, BenchmarkRun& run) {
  const Index residuals = model.residual_count();
  const Index jacobians = model.jacobian_count();
  const Solution& solution = solver.solve(start, options);
  run.x = solution.point.z.head(start.size());
  run.status = solution.status;
  store_counts(run, solver.log().iterations(), model.residual_count() - residuals,
               model.jacobian_count() - jacobians);
}

}  // namespace

BenchmarkRun run_contender(Model& model, EquilibriumSolver& solver, const Contender& contender,
                           const Vector& start, const SolveOptions& options, const Poll& poll) {
  BenchmarkRun run;
  run.x = start;
  const Clock::time_point began = Clock::now();
  Monitor monitor;
  // Reading the clock takes as long as evaluating a small game.
  const int stride = model.precision().cost == 1 && model.size() <= 20 ? 32 : 1;
  monitor.poll = [&, calls = 0]() mutable {
    if (calls-- > 0) return;
    calls = stride - 1;
    poll();
    if (seconds_since(began) >= options.time_limit) throw LimitReached(true);
  };
  monitor.on_iterate = [&run](Count, const Vector& z, double) { run.x = z.head(run.x.size()); };
  try {
    if (contender.approach == Approach::kDefault) {
      run_default(model, solver, start, options, run);
    } else if (contender.approach <= Approach::kConstrained) {
      run_first_order(model, contender, start, monitor, run);
    } else {
      run_on_gap(model, contender, start, monitor, run);
    }
  } catch (const LimitReached&) {
    run.status = Status::kTimeLimit;
  }
  run.seconds = seconds_since(began);
  return run;
}

}  // namespace gne
