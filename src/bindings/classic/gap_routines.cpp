// The classic functions on gaps: their values, the inner problem, and the two outer solvers.
#include "bindings/classic/callback_game.h"
#include "bindings/classic/results.h"
#include "bindings/classic/settings.h"
#include "bindings/routines.h"
#include "classic/reformulations/gap_minimization.h"

namespace gne::classic {

namespace {

using Rcpp::Named;

GapOptions read_gap(const Run& run, const Settings& settings) {
  GapOptions options;
  settings.read("problem", options.kind);
  settings.read("alpha", options.alpha);
  settings.read("inner_maxit", options.max_inner_iterations);
  settings.read("yinit", options.first_guess);
  options.trust_stalls = !run.has(Callback::kGrobj);
  return options;
}

Rcpp::NumericVector counts_to_r(std::initializer_list<Count> counts) {
  return {counts.begin(), counts.end()};
}

// `counts` are the outer solver's own.
void store_outcome(Run& run, const Vector& par, double value, ExitCode code,
                   std::initializer_list<Count> counts, const SqpResult& inner,
                   const SqpCounts& totals) {
  store_result(run, Rcpp::List::create(Named("par") = to_r(par), Named("value") = value,
                                       Named("code") = static_cast<int>(code),
                                       Named("counts") = counts_to_r(counts),
                                       Named("inner_status") = name_of(inner.status),
                                       Named("inner_counts") = counts_to_r(
                                           {totals.values, totals.gradients, totals.iterations})));
  if (inner.status == SqpStatus::kInfeasible && code != ExitCode::kDiverged) {
    store_finding(run, {Fault::kInfeasible, inner.conflicting_rows});
  }
}

// `part` is "value" for psi(x, y), or "x" or "y" for a gradient.
SEXP evaluate_integrand(SEXP environment, SEXP x_values, SEXP y_values, SEXP part, SEXP options) {
  BEGIN_RCPP
  Run run(environment);
  const GapOptions gap = read_gap(run, Settings(options));
  const Vector y = as_vector(y_values);
  CallbackGame game(run, as_vector(x_values));
  run.enter(Phase::kFirstResidual);
  GapIntegrand integrand(game, gap.kind, gap.alpha);
  integrand.anchor(as_vector(x_values));
  Vector out(y.size());
  if (Rcpp::as<std::string>(part) == "value") {
    out.setConstant(1, integrand.offset() - integrand.value(y));
  } else if (Rcpp::as<std::string>(part) == "x") {
    integrand.anchor_gradient(y, out);
  } else {
    integrand.gradient(y, out);
    out = -out;
  }
  run.set("result", to_r(out));
  END_RCPP
}

SEXP solve_inner(SEXP environment, SEXP x_values, SEXP options) {
  BEGIN_RCPP
  Run run(environment);
  const Vector x = as_vector(x_values);
  CallbackGame game(run, x);
  run.enter(Phase::kFirstResidual);
  Gap gap(game, read_gap(run, Settings(options)), r_poll());
  const MappedPoint point = gap.evaluate(x);
  const ExitCode code = point.is_reliable ? ExitCode::kConverged : ExitCode::kSmallStep;
  store_outcome(run, gap.last_inner().y, point.gap, code, {}, gap.last_inner(), gap.inner_counts());
  END_RCPP
}

SEXP solve_gap_fixed_point(SEXP environment, SEXP init, SEXP options) {
  BEGIN_RCPP
  Run run(environment);
  const Settings settings(options);
  const Vector start = as_vector(init);
  CallbackGame game(run, start);
  FixedPointOptions outer;
  settings.read("method", outer.method);
  settings.read("use_gap", outer.use_gap);
  settings.read("order", outer.order);
  settings.read("tol", outer.tolerance);
  settings.read("maxit", outer.max_iterations);
  settings.read("sigma", outer.sigma);
  settings.read("beta", outer.beta);
  outer.relaxation = [&run](Count iteration) {
    double step = kNaN;
    run.guard([&] {
      SEXP k = PROTECT(Rf_ScalarReal(static_cast<double>(iteration)));
      run.call(Callback::kStepfunc, k, kNoIndices, &step, 1);
      UNPROTECT(1);
    });
    return step;
  };
  const Monitor monitor = run.monitor(start.size(), settings.get("trace", 0));
  Gap gap(game, read_gap(run, settings), monitor.poll);
  const FixedPointResult end = solve_fixed_point(gap, start, outer, monitor);
  store_outcome(run, end.point.x, end.merit, end.code,
                {end.map_count, end.gap_count, end.failed_extrapolations}, gap.last_inner(),
                gap.inner_counts());
  store_finding(run, review_gap(game, start, end.point.x, end.code, gap.last_inner(),
                                outer.tolerance, r_poll()));
  END_RCPP
}

SEXP solve_gap_minimization(SEXP environment, SEXP init, SEXP options) {
  BEGIN_RCPP
  Run run(environment);
  const Settings settings(options);
  const Vector start = as_vector(init);
  CallbackGame game(run, start);
  GapMinimizationOptions chosen;
  chosen.gap = read_gap(run, settings);
  settings.read("second_alpha", chosen.beta);
  settings.read("method", chosen.descent.method);
  settings.read("lower", chosen.descent.lower);
  settings.read("upper", chosen.descent.upper);
  settings.read("stay_feasible", chosen.stay_feasible);
  settings.read("tol", chosen.tolerance);
  settings.read("maxit", chosen.descent.max_iterations);
  const GapMinimizationResult end =
      minimize_gap(game, start, chosen, run.monitor(start.size(), settings.get("trace", 0)));
  const DescentResult& outer = end.outer;
  store_outcome(run, outer.x, outer.value, outer.code,
                {outer.value_count, outer.gradient_count, outer.iterations}, end.last_inner,
                end.inner_counts);
  store_finding(run, review_gap(game, start, outer.x, outer.code, end.last_inner, chosen.tolerance,
                                r_poll()));
  END_RCPP
}

}  // namespace

Routines gap_routines() {
  return {routine("classic_gap", evaluate_integrand), routine("classic_solve_inner", solve_inner),
          routine("classic_solve_fixed_point", solve_gap_fixed_point),
          routine("classic_minimize_gap", solve_gap_minimization)};
}

}  // namespace gne::classic
