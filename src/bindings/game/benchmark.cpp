// The routines behind gne_benchmark().
#include "analysis/benchmark.h"

#include "bindings/game/solution.h"
#include "bindings/routines.h"
#include "classic/model_game.h"
#include "problem/starts.h"

namespace gne {

namespace {

// `start` is a point or NULL. The constraints are examined only within `most_unknowns`.
SEXP benchmark_survey(SEXP game, SEXP start, SEXP most_unknowns) {
  return as_routine([&] {
    return with_session(game, start, 1, [&](Session& session) {
      Model& model = session.model();
      const auto unknowns = static_cast<double>(ModelGame::unknowns(model.layout()));
      const Vector x =
          start == R_NilValue ? default_start(model.layout()) : start_from_r(model, start);
      const bool can_share = unknowns <= Rf_asReal(most_unknowns) &&
                             ModelGame::can_share_constraints(model, x, session.poll());
      return Record()
          .add("unknowns", unknowns)
          .add("can_share", can_share)
          .add("is_analytic", model.is_analytic())
          .add("start", point_to_r(model.layout(), x))
          .finish();
    });
  });
}

const char* outcome_name(const Contender& contender, const BenchmarkRun& run) {
  if (contender.approach == Approach::kDefault || run.status == Status::kTimeLimit) {
    return status_name(run.status);
  }
  switch (run.code) {
    case ExitCode::kConverged:
      return "converged";
    case ExitCode::kSmallStep:
    case ExitCode::kNoBetterPoint:
      return "stalled";
    case ExitCode::kIterationLimit:
      return "iteration_limit";
    case ExitCode::kDiverged:
      return "diverged";
    case ExitCode::kUndefined:
      return "undefined";
    default:
      return "singular";
  }
}

// `runs` is a list of columns: `start`, a column's number in `starts`, and a Contender's fields.
SEXP benchmark_runs(SEXP game, SEXP starts, SEXP runs, SEXP solve_settings, SEXP settings) {
  return as_routine([&] {
    const BenchmarkOptions options{options_from_r(solve_settings),
                                   Rf_asInteger(field(settings, "repeats")),
                                   Rf_asReal(field(settings, "tol"))};
    const auto which_start = as_vector(field(runs, "start"));
    const Rcpp::NumericVector first = to_r(as_matrix(starts).col(0));
    return with_session(game, first, options.solve.threads, [&](Session& session) {
      const Matrix points = columns_from_r(session.model().layout(), starts);
      Matrix figures(5, which_start.size());
      Matrix ends(points.rows(), which_start.size());
      Rcpp::CharacterVector outcomes(which_start.size());
      for (Index k = 0; k < which_start.size(); ++k) {
        const auto word = [&](const char* name) { return CHAR(STRING_ELT(field(runs, name), k)); };
        const Phi phi{choice_named<PhiFamily>(word("family")),
                      as_vector(field(runs, "parameter"))[k]};
        const Contender contender{choice_named<Approach>(word("approach")), word("algorithm"),
                                  word("variant"), phi};
        const Vector start = points.col(static_cast<Index>(which_start[k]) - 1);
        const BenchmarkRun run = run_contender(session.model(), session.solver().continuous(),
                                               contender, start, options, session.poll());
        figures.col(k) << (run.is_verified ? 1 : 0), run.iterations, run.evaluations, run.jacobians,
            run.seconds;
        ends.col(k) = session.model().layout().to_user_order(run.x);
        outcomes[k] = outcome_name(contender, run);
      }
      return Record()
          .add("status", outcomes)
          .add("figures", to_r_matrix(figures.array().isNaN().select(NA_REAL, figures)))
          .add("x", to_r_matrix(ends))
          .finish();
    });
  });
}

}  // namespace

Routines benchmark_routines() {
  return {routine("benchmark_survey", benchmark_survey), routine("benchmark_runs", benchmark_runs)};
}

}  // namespace gne
