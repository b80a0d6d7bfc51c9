// The classic functions on the KKT conditions: Phi, H, their Jacobians, and their solvers.
#include <cstdlib>

#include "bindings/classic/callback_complementarity.h"
#include "bindings/classic/callback_game.h"
#include "bindings/classic/results.h"
#include "bindings/classic/settings.h"
#include "bindings/routines.h"
#include "classic/methods/levenberg_marquardt.h"
#include "classic/methods/newton.h"
#include "classic/reformulations/constrained_equations.h"
#include "classic/reformulations/semismooth.h"

namespace gne::classic {

namespace {

// A system that the user wrote whole.
class CallbackEquations final : public Equations {
 public:
  explicit CallbackEquations(Run& run) : run_(run) {}
  void residual(const Vector& z, Vector& out) override {
    call(Callback::kResidual, z, out.data(), out.size());
  }
  void jacobian(const Vector& z, Matrix& out) override {
    call(Callback::kJacobian, z, out.data(), out.size());
  }

 private:
  void call(Callback callback, const Vector& z, double* out, Index length) {
    run_.guard([&] { run_.call(callback, run_.point(z), kNoIndices, out, length); });
  }
  Run& run_;
};

StoppingRule read_stopping_rule(const Settings& settings) {
  StoppingRule rule;
  settings.read("ftol", rule.ftol);
  settings.read("xtol", rule.xtol);
  settings.read("maxit", rule.max_iterations);
  return rule;
}

BacktrackingOptions read_backtracking(const Settings& settings) {
  BacktrackingOptions options;
  settings.read("global", options.global);
  settings.read("btol", options.armijo);
  settings.read("sigma", options.sigma);
  return options;
}

NewtonOptions read_newton(const Settings& settings) {
  NewtonOptions options;
  settings.read("broyden", options.broyden);
  settings.read("global", options.global);
  settings.read("ftol", options.ftol);
  settings.read("xtol", options.xtol);
  settings.read("btol", options.btol);
  settings.read("maxit", options.max_iterations);
  settings.read("sigma", options.sigma);
  settings.read("radius", options.radius);
  settings.read("cauchy", options.start_at_cauchy);
  settings.read("stepmax", options.max_step);
  settings.read("cndtol", options.min_condition);
  settings.read("allowSingular", options.allow_singular);
  settings.read("scalex", options.scale);
  settings.read("auto_scale", options.auto_scale);
  return options;
}

LevenbergMarquardtOptions read_levenberg_marquardt(const Settings& settings) {
  LevenbergMarquardtOptions options{read_stopping_rule(settings), read_backtracking(settings)};
  settings.read("LM.param", options.damping);
  settings.read("delta", options.power);
  settings.read("muinit", options.first_multiple);
  settings.read("mumin", options.least_multiple);
  settings.read("p0", options.accept_ratio);
  settings.read("p1", options.poor_ratio);
  settings.read("p2", options.good_ratio);
  return options;
}

PotentialReductionOptions read_potential_reduction(const Settings& settings) {
  PotentialReductionOptions options{read_stopping_rule(settings), read_backtracking(settings)};
  settings.read("forcingpar", options.forcing);
  settings.read("zeta", options.zeta);
  return options;
}

AffineScalingOptions read_affine_scaling(const Settings& settings) {
  AffineScalingOptions options{read_stopping_rule(settings)};
  settings.read("auto_scale", options.auto_scale);
  settings.read("theta", options.theta);
  settings.read("radiusmin", options.min_radius);
  settings.read("radiusmax", options.max_radius);
  settings.read("reducmin", options.accept_ratio);
  settings.read("reducred", options.shrink_ratio);
  settings.read("reducexp", options.expand_ratio);
  settings.read("radiusred", options.shrink_factor);
  settings.read("radiusexp", options.expand_factor);
  return options;
}

RootResult solve_unconstrained(Run& run, Equations& equations, const Vector& start,
                               const Settings& settings) {
  const Monitor monitor = run.monitor(start.size(), settings.get("trace", 0));
  if (settings.get("marquardt", false)) {
    return solve_levenberg_marquardt(equations, start, read_levenberg_marquardt(settings), monitor);
  }
  return solve_newton(equations, start, read_newton(settings), monitor);
}

void store_root(Run& run, const RootResult& root) {
  using Rcpp::Named;
  const Rcpp::NumericVector counts = {static_cast<double>(root.residual_count),
                                      static_cast<double>(root.jacobian_count),
                                      static_cast<double>(root.iterations)};
  store_result(
      run, Rcpp::List::create(Named("par") = to_r(root.z), Named("fvec") = to_r(root.residual),
                              Named("code") = static_cast<int>(root.code), Named("counts") = counts,
                              Named("condition") = root.reciprocal_condition));
}

void store_and_review(Run& run, Game& game, const Vector& start, const RootResult& root,
                      const Settings& settings) {
  store_root(run, root);
  if (root.code == ExitCode::kUndefined) return;
  store_finding(run, review_root(game, start, root, settings.get("ftol", 0.0), r_poll()));
  if (const auto entry = find_multiplier_use(game, root.z)) {
    run.set("uses_multipliers", Rcpp::NumericVector::create(static_cast<double>(*entry + 1)));
  }
}

void store_evaluation(Run& run, Equations& equations, const Vector& z, bool wants_jacobian) {
  run.enter(Phase::kFirstResidual);
  Matrix values(z.size(), wants_jacobian ? z.size() : 1);
  if (wants_jacobian) {
    equations.jacobian(z, values);
  } else {
    Vector residual(z.size());
    equations.residual(z, residual);
    values = residual;
  }
  // Under the guard, since R may not find the memory for a second copy.
  run.guard([&] {
    SEXP result = PROTECT(Rf_allocVector(REALSXP, values.size()));
    std::copy_n(values.data(), values.size(), REAL(result));
    run.set("result", result);
    UNPROTECT(1);
  });
}

// (x, u) of (x, u, w): what the callbacks see.
Vector without_slacks(const Run& run, const Vector& z) {
  const auto variables = static_cast<Index>(as_vector(run.get("dimx")).sum());
  return z.head((z.size() + variables) / 2);
}

SEXP evaluate_semismooth(SEXP environment, SEXP point, SEXP wants_jacobian) {
  BEGIN_RCPP
  Run run(environment);
  CallbackGame game(run, as_vector(point));
  CallbackComplementarity phi(run);
  SemismoothEquations equations(game, phi, /*cut_ties=*/false);
  store_evaluation(run, equations, as_vector(point), Rf_asLogical(wants_jacobian) != 0);
  END_RCPP
}

SEXP evaluate_constrained(SEXP environment, SEXP point, SEXP wants_jacobian) {
  BEGIN_RCPP
  Run run(environment);
  const Vector z = as_vector(point);
  CallbackGame game(run, without_slacks(run, z));
  ConstrainedEquations equations(game);
  store_evaluation(run, equations, z, Rf_asLogical(wants_jacobian) != 0);
  END_RCPP
}

SEXP solve_semismooth(SEXP environment, SEXP init, SEXP options) {
  BEGIN_RCPP
  Run run(environment);
  const Settings settings(options);
  const Vector start = as_vector(init);
  CallbackGame game(run, start);
  CallbackComplementarity phi(run);
  SemismoothEquations equations(game, phi);
  store_and_review(run, game, start, solve_unconstrained(run, equations, start, settings),
                   settings);
  END_RCPP
}

SEXP solve_user_system(SEXP environment, SEXP init, SEXP options) {
  BEGIN_RCPP
  Run run(environment);
  CallbackEquations equations(run);
  store_root(run, solve_unconstrained(run, equations, as_vector(init), Settings(options)));
  END_RCPP
}

SEXP solve_constrained(SEXP environment, SEXP init, SEXP options) {
  BEGIN_RCPP
  Run run(environment);
  const Settings settings(options);
  const Vector start = as_vector(init);
  CallbackGame game(run, without_slacks(run, start));
  ConstrainedEquations equations(game);
  const Monitor monitor = run.monitor(start.size(), settings.get("trace", 0));
  const RootResult root = settings.get("affine", false)
                              ? equations.solve(start, read_affine_scaling(settings), monitor)
                              : equations.solve(start, read_potential_reduction(settings), monitor);
  store_and_review(run, game, start, root, settings);
  END_RCPP
}

// The vectors are recycled.
SEXP evaluate_phi(SEXP family, SEXP part, SEXP a_values, SEXP b_values, SEXP parameters) {
  BEGIN_RCPP
  const auto a = as_vector(a_values);
  const auto b = as_vector(b_values);
  const auto parameter = as_vector(parameters);
  const bool is_empty = std::min({a.size(), b.size(), parameter.size()}) == 0;
  Rcpp::NumericVector out(is_empty ? 0 : std::max({a.size(), b.size(), parameter.size()}));
  const auto wanted = choice_named<PhiPart>(Rcpp::as<std::string>(part));
  Phi phi{choice_named<PhiFamily>(Rcpp::as<std::string>(family))};
  for (Index k = 0; k < out.size(); ++k) {
    phi.parameter = parameter[k % parameter.size()];
    out[k] = phi(wanted, a[k % a.size()], b[k % b.size()]);
  }
  return out;
  END_RCPP
}

// The potential, followed by its gradient.
SEXP evaluate_potential(SEXP values, SEXP free_size, SEXP zeta) {
  BEGIN_RCPP
  const auto h = as_vector(values);
  const Index free_entries = std::clamp<Index>(Rf_asInteger(free_size), 0, h.size());
  Vector out(h.size() + 1);
  out[0] = potential(h, free_entries, Rf_asReal(zeta));
  potential_gradient(h, free_entries, Rf_asReal(zeta), out.tail(h.size()));
  return to_r(out);
  END_RCPP
}

SEXP can_allocate(SEXP bytes) {
  // Volatile, or the compiler would drop the unused block.
  void* volatile block = std::malloc(static_cast<std::size_t>(std::min(Rf_asReal(bytes), 1e18)));
  const bool succeeded = block != nullptr;
  std::free(block);
  return Rf_ScalarLogical(static_cast<int>(succeeded));
}

}  // namespace

Routines kkt_routines() {
  return {routine("classic_evaluate_semismooth", evaluate_semismooth),
          routine("classic_evaluate_constrained", evaluate_constrained),
          routine("classic_solve_semismooth", solve_semismooth),
          routine("classic_solve_user_system", solve_user_system),
          routine("classic_solve_constrained", solve_constrained),
          routine("classic_can_allocate", can_allocate),
          routine("classic_read_record", read_record),
          routine("classic_phi", evaluate_phi),
          routine("classic_potential", evaluate_potential)};
}

}  // namespace gne::classic
