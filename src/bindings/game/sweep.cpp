// The routines behind gne_sweep().
#include "analysis/sweep.h"

#include "bindings/game/game_layout.h"
#include "bindings/game/solution.h"
#include "bindings/routines.h"
#include "core/finally.h"

namespace gne {

namespace {

constexpr int kBitsBeyondDouble = 64 - std::numeric_limits<double>::digits;

constexpr std::array kEndingNames{"unknown", "fold", "fork", "bound", "distant reply"};

// Its `reason`, and a row for each point of its trail: the `share` of the way, and the `values` of
// the variables and costs. The first point, which is a row of the sweep, is left out.
SEXP end_to_r(SEXP game, const Layout& layout, const BranchEnd& end) {
  const auto points = static_cast<Index>(end.trail.size()) - 1;
  Vector shares(points);
  Matrix values(points, layout.variables() + layout.players());
  for (Index k = 0; k < points; ++k) {
    const Waypoint& point = end.trail[k + 1];
    shares[k] = point.share;
    values.row(k).head(layout.variables()) = layout.to_user_order(point.z.head(layout.variables()));
    values.row(k).tail(layout.players()) = cost_sign(game) * point.costs;
  }
  return Record()
      .add("reason", kEndingNames[static_cast<int>(end.reason)])
      .add("share", to_r(shares))
      .add("values", to_r_matrix(values))
      .finish();
}

// Parameters between two rows are only trials: the user's functions may refuse them.
ParametricGame between_rows(Session& session) {
  const auto set_parameters = [&session](const Vector& parameters) {
    session.poll()();
    try {
      session.set_parameters(parameters);
    } catch (const OtherConstraints&) {
      return false;
    }
    return true;
  };
  const auto solve = [&session, failure = Solution()](ConstVectorRef z, const SolveOptions& options,
                                                      bool local) -> const Solution& {
    const Trials trials(session);
    try {
      return session.solver().solve(z, options, local);
    } catch (const OtherConstraints&) {
      return failure;
    }
  };
  return {session.model(), set_parameters, solve, session.poll()};
}

// With a row for each finished row of the grid.
SEXP sweep_to_r(SEXP game, const Layout& layout, SweepResult& result, const Vector& reached) {
  const auto rows = static_cast<Index>(result.statuses.size());
  Rcpp::CharacterVector statuses(rows);
  Rcpp::NumericVector active_sets(rows);
  Rcpp::LogicalVector stable(rows);
  Rcpp::List ends(rows);
  for (const auto& [row, end] : result.ends) SET_VECTOR_ELT(ends, row, end_to_r(game, layout, end));
  for (Index row = 0; row < rows; ++row) {
    const Status status = result.statuses[row];
    stable[row] = stable_to_r(result.stabilities[row]);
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
  result.costs *= cost_sign(game);
  const Matrix& multipliers = result.shared_multipliers;
  return Record()
      .add("status", statuses)
      .add("variables", table(result.variables))
      .add("costs", table(result.costs))
      .add("shared", table(multipliers.topRows(layout.shared_inequalities)))
      .add("shared_equalities", table(multipliers.bottomRows(layout.shared_equalities)))
      .add("active_set", active_sets)
      .add("proved", to_logical(result.proved))
      .add("stable", stable)
      .add("continues", to_logical(result.continues))
      .add("ends", ends)
      .add("reached", reached.size() == 0 ? Rcpp::NumericVector() : point_to_r(layout, reached))
      .finish();
}

// Solves for each row of the matrix `values`, whose columns are the parameters at `positions`.
// The rows go to the environment `ledger`, also when an error or an interrupt ends the call. It
// returns early at a row that needs other constraints than the first.
SEXP game_sweep(SEXP game, SEXP positions, SEXP values, SEXP start, SEXP reached, SEXP settings,
                SEXP ledger) {
  return as_routine([&] {
    SolveOptions options = options_from_r(settings);
    options.searches_boxes = options.judges_stability = true;
    ParameterGrid grid{{}, as_matrix(values)};
    for (const int position : Rcpp::IntegerVector(positions))
      grid.positions.push_back(position - 1);
    return with_session(game, start, options.threads, [&](Session& session) {
      Model& model = session.model();
      PathFollower path(model, session.solve_game(), options, start_from_r(model, start),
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
        write_to(ledger, "rows", sweep_to_r(game, model.layout(), result, path.reached()));
      };
      try {
        try_finally([&] { sweep(between_rows(session), options, path, grid, steps, result); },
                    hand_in);
      } catch (const OtherConstraints&) {
        if (result.statuses.empty()) throw;
      }
      return R_NilValue;
    });
  });
}

// Links the equilibria of two rows, whose parameters are `from` and `to`. `points` holds a list of
// starts for each row, and so does the result: for each equilibrium, the number of its `target` in
// the other row or 0, and its `end` unless the two are on one branch.
SEXP game_link(SEXP game, SEXP from, SEXP to, SEXP points, SEXP settings) {
  return as_routine([&] {
    const SolveOptions options = options_from_r(settings);
    return with_session(game, R_NilValue, options.threads, [&](Session& session) -> SEXP {
      Model& model = session.model();
      std::array<std::vector<Vector>, 2> starts;
      for (const int side : {0, 1}) {
        for (SEXP start : Rcpp::List(VECTOR_ELT(points, side))) {
          starts[side].push_back(model.unknowns_at(start_from_r(model, start)));
        }
      }
      const ParametricGame between = between_rows(session);
      const auto fates =
          BranchTracer(between, options, as_vector(from), as_vector(to)).link(starts[0], starts[1]);
      session.functions().forget_error();
      const auto fate_to_r = [&](const Fate& fate) {
        return Record()
            .add("target", fate.target + 1)
            .add("end", fate.end ? end_to_r(game, model.layout(), *fate.end) : R_NilValue)
            .finish();
      };
      return to_r_list(fates, [&](const auto& side) { return to_r_list(side, fate_to_r); });
    });
  });
}

}  // namespace

Routines sweep_routines() {
  return {routine("game_sweep", game_sweep), routine("game_link", game_link)};
}

}  // namespace gne
