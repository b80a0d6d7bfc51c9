// The routines behind gne_solve(), gne_verify() and gne_derivatives().
#include "bindings/game/solution.h"
#include "bindings/routines.h"
#include "certify/verify.h"

namespace gne {

namespace {

SEXP game_solve(SEXP game, SEXP start, SEXP settings) {
  return as_routine([&] {
    SolveOptions options = options_from_r(settings);
    options.searches_boxes = options.judges_stability = true;
    return with_fixed_session(game, start, options.threads, [&](Session& session) {
      const Solution& solution =
          session.solver().solve(start_from_r(session.model(), start), options);
      // An error that kept the solver from part of the space is the likely cause of a failure.
      if (solution.status != Status::kSolved && solution.status != Status::kTimeLimit) {
        session.functions().raise_first_error();
      }
      return solution_to_r(game, session, solution, session.solver().log().history());
    });
  });
}

SEXP game_verify(SEXP game, SEXP x, SEXP settings) {
  return as_routine([&] {
    return with_fixed_session(game, x, 1, [&](Session& session) -> SEXP {
      const VerifyOptions options{named_number(settings, "tol"), named_number(settings, "effort"),
                                  false, named_number(settings, "time_limit")};
      const Verification found = session.solver().verify(start_from_r(session.model(), x), options);
      Rcpp::CharacterVector doubts(found.doubts.size());
      for (R_xlen_t k = 0; k < doubts.size(); ++k) doubts[k] = doubt_name(found.doubts[k]);
      return Record()
          .add("ok", found.ok)
          .add("gain", to_r(found.gain))
          .add("reply", point_to_r(session.model().layout(), found.reply))
          .add("violation", found.violation)
          .add("feasible", found.feasible)
          .add("improves", to_logical(found.improves))
          .add("bound", to_r(found.bound))
          .add("proved", found.proved)
          .add("doubts", doubts)
          .finish();
    });
  });
}

// The block of the variables as triplets that count from 1, or NULL if aggregates fill it.
SEXP jacobian_triplets(const SparseRows& jacobian, const Layout& layout) {
  const int variables = layout.variables();
  const SparsePattern& at = *jacobian.pattern;
  std::vector<int> rows;
  std::vector<int> columns;
  std::vector<double> values;
  for (int row = 0; row < variables; ++row) {
    for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
      if (jacobian.values[k] == 0) continue;
      if (at.columns[k] >= at.plain_rows()) return R_NilValue;
      if (at.columns[k] >= variables) continue;
      rows.push_back(layout.user_position(row) + 1);
      columns.push_back(layout.user_position(at.columns[k]) + 1);
      values.push_back(jacobian.values[k]);
    }
  }
  return Record()
      .add("i", Rcpp::wrap(rows))
      .add("j", Rcpp::wrap(columns))
      .add("x", Rcpp::wrap(values))
      .finish();
}

SEXP dense_jacobian(const SparseRows& jacobian, const Layout& layout) {
  Matrix dense = jacobian.to_dense(layout.variables(), layout.variables());
  for (int side = 0; side < 2; ++side) {
    put_in_user_order(layout, dense);
    dense.transposeInPlace();
  }
  return to_r_matrix(dense);
}

// Of the costs as minimised.
SEXP game_derivatives(SEXP game, SEXP x, SEXP dense) {
  return as_routine([&] {
    return with_fixed_session(game, x, 1, [&](Session& session) {
      Model& model = session.model();
      const int variables = model.layout().variables();
      Vector f;
      Vector costs;
      const bool defined = model.residual(model.unknowns_at(point_from_r(model.layout(), x)), f);
      model.costs(costs);
      if (!defined) session.functions().raise_first_error();
      model.confirm(f, Vector::Zero(model.size()), costs);
      SparseRows jacobian = model.raw_jacobian();
      const auto restore_infinities = [&model](Vector& values) {
        if (model.is_limit())
          values = (values.array().abs() > 1e20).select(kInfinity * values, values);
      };
      restore_infinities(f);
      restore_infinities(jacobian.values);
      return Record()
          .add("gradient", point_to_r(model.layout(), f.head(variables)))
          .add("jacobian", Rf_asLogical(dense) == TRUE
                               ? SEXP(dense_jacobian(jacobian, model.layout()))
                               : jacobian_triplets(jacobian, model.layout()))
          .add("method", model.precision().name)
          .finish();
    });
  });
}

}  // namespace

Routines solve_routines() {
  return {routine("game_solve", game_solve), routine("game_verify", game_verify),
          routine("game_derivatives", game_derivatives)};
}

}  // namespace gne
