// The routine behind gne_sweep().
#include "analysis/sweep.h"

#include "bindings/game/game_layout.h"
#include "bindings/game/solution.h"
#include "bindings/routines.h"

namespace gne {

namespace {

constexpr int kBitsBeyondDouble = 64 - std::numeric_limits<double>::digits;

// With a row for each finished row of the grid.
SEXP sweep_to_r(SEXP game, const Layout& layout, SweepResult& result, const Vector& reached) {
  const auto rows = static_cast<Index>(result.statuses.size());
  Rcpp::CharacterVector statuses(rows);
  Rcpp::NumericVector active_sets(rows);
  for (Index row = 0; row < rows; ++row) {
    const Status status = result.statuses[row];
    const bool repeats = row > 0 && status == result.statuses[row - 1];
    SET_STRING_ELT(statuses, row,
                   repeats ? STRING_ELT(statuses, row - 1) : Rf_mkChar(status_name(status)));
    active_sets[row] = status == Status::kSolved
                           ? static_cast<double>(result.active_sets[row] >> kBitsBeyondDouble)
                           : NA_REAL;
  }
  const auto table = [rows](const Eigen::Ref<const Matrix>& columns) {
    const auto finished = columns.leftCols(rows).transpose();
    return to_r_matrix(finished.array().isNaN().select(NA_REAL, finished));
  };
  put_in_user_order(layout, result.variables);
  if (Rf_asLogical(field(game, "maximize")) == TRUE) result.costs *= -1;
  const Matrix& multipliers = result.shared_multipliers;
  return Record(7)
      .add("status", statuses)
      .add("variables", table(result.variables))
      .add("costs", table(result.costs))
      .add("shared", table(multipliers.topRows(layout.shared_inequalities)))
      .add("shared_equalities", table(multipliers.bottomRows(layout.shared_equalities)))
      .add("active_set", active_sets)
      .add("reached", reached.size() == 0 ? Rcpp::NumericVector() : point_to_r(layout, reached))
      .finish();
}

// Solves for each row of the matrix `values`, whose columns are the parameters at `positions`.
// The rows go to the environment `ledger`, also when an error or an interrupt ends the call. It
// returns early at a row that needs other constraints than the first.
SEXP game_sweep(SEXP game, SEXP positions, SEXP values, SEXP start, SEXP reached, SEXP settings,
                SEXP ledger) {
  return as_routine([&] {
    const SolveOptions options = options_from_r(settings);
    ParameterGrid grid{{}, as_matrix(values)};
    for (const int position : Rcpp::IntegerVector(positions))
      grid.positions.push_back(position - 1);
    return with_session(game, start, options.threads, [&](Session& session) {
      Model& model = session.model();
      const auto solve_from = [&](const Vector& z, bool local) -> const Solution& {
        return session.solve(z, options, local);
      };
      PathFollower path(model, solve_from, start_from_r(model, start),
                        Rf_length(reached) == 0 ? Vector() : start_from_r(model, reached));
      const SweepSteps steps{[&](const Vector& parameters) {
                               session.poll()();
                               session.set_parameters(parameters);
                             },
                             [&](bool is_stuck) {
                               if (is_stuck) session.functions().raise_first_error();
                               session.functions().forget_error();
                             }};
      SweepResult result;
      const auto hand_in = [&] {
        if (result.statuses.empty()) return;
        const Rcpp::Shield<SEXP> rows(sweep_to_r(game, model.layout(), result, path.reached()));
        Rf_defineVar(Rf_install("rows"), rows, ledger);
      };
      try {
        sweep(model, path, grid, steps, result);
      } catch (const OtherConstraints&) {
        if (result.statuses.empty()) throw;
      } catch (...) {
        hand_in();
        throw;
      }
      hand_in();
      return R_NilValue;
    });
  });
}

}  // namespace

Routines sweep_routines() { return {routine("game_sweep", game_sweep)}; }

}  // namespace gne
