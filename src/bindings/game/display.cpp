// What the print and plot methods ask of a game.
#include "analysis/reply_map.h"
#include "bindings/game/engine.h"
#include "bindings/game/game_layout.h"
#include "bindings/routines.h"

namespace gne {

namespace {

SEXP game_shape(SEXP game) {
  return as_routine([&] {
    return with_fixed_session(game, R_NilValue, 1, [&](Session& session) {
      const Layout& layout = session.model().layout();
      const auto counts = [&layout](const std::vector<int>& start) {
        Rcpp::IntegerVector result(layout.players());
        for (int i = 0; i < layout.players(); ++i) result[i] = start[i + 1] - start[i];
        return result;
      };
      return Record()
          .add("constraints", counts(layout.inequality_start))
          .add("equalities", counts(layout.equality_start))
          .add("shared", layout.shared_inequalities)
          .add("shared_equalities", layout.shared_equalities)
          .add("derivatives", session.model().precision().name)
          .finish();
    });
  });
}

SEXP game_rows(SEXP game, SEXP given_points) {
  return as_routine([&] {
    Rcpp::NumericMatrix points(given_points);
    const Rcpp::NumericVector middle = points.column(points.cols() / 2);
    return with_fixed_session(game, middle, 1, [&](Session& session) {
      const Layout& layout = session.model().layout();
      const Matrix values =
          constraint_values(session.model(), columns_from_r(layout, points), session.poll());
      Rcpp::LogicalVector is_equality(layout.rows());
      for (int row = 0; row < layout.rows(); ++row) {
        is_equality[row] = layout.is_equality(row) ? TRUE : FALSE;
      }
      return Record().add("values", to_r_matrix(values)).add("is_equality", is_equality).finish();
    });
  });
}

SEXP game_replies(SEXP game, SEXP player_number, SEXP given_rivals, SEXP guess) {
  return as_routine([&] {
    const int player = Rf_asInteger(player_number) - 1;
    const Rcpp::NumericVector rivals(given_rivals);
    Rcpp::NumericVector middle(2, Rf_asReal(guess));
    middle[1 - player] = rivals[rivals.size() / 2];
    return with_fixed_session(game, middle, 1, [&](Session& session) -> SEXP {
      const Vector replies =
          reply_curve(session.model(), player, as_vector(rivals), Rf_asReal(guess), session.poll());
      return to_r(replies.array().isNaN().select(NA_REAL, replies));
    });
  });
}

}  // namespace

Routines display_routines() {
  return {routine("game_shape", game_shape), routine("game_rows", game_rows),
          routine("game_replies", game_replies)};
}

}  // namespace gne
