// What the print and plot methods ask of a game.
#include "bindings/game/engine.h"
#include "bindings/routines.h"
#include "certify/regret_judge.h"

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
      return Record(5)
          .add("constraints", counts(layout.inequality_start))
          .add("equalities", counts(layout.equality_start))
          .add("shared", Rf_ScalarInteger(layout.shared_inequalities))
          .add("shared_equalities", Rf_ScalarInteger(layout.shared_equalities))
          .add("derivatives", Rf_mkString(session.model().precision().name))
          .finish();
    });
  });
}

// The value of every constraint at each column of `points`, which are inside the bounds.
SEXP game_rows(SEXP game, SEXP points) {
  return as_routine([&] {
    const Eigen::Map<const Matrix> x(REAL(points), Rf_nrows(points), Rf_ncols(points));
    const Rcpp::NumericVector middle = to_r(x.col(x.cols() / 2));
    return with_fixed_session(game, middle, 1, [&](Session& session) {
      Model& model = session.model();
      const int rows = model.layout().rows();
      Matrix values(rows, x.cols());
      Vector f;
      for (Index k = 0; rows > 0 && k < x.cols(); ++k) {
        session.poll()();
        f.setConstant(model.size(), kNaN);
        model.residual(model.unknowns_at(model.layout().from_user_order(x.col(k))), f);
        values.col(k) = -f.segment(x.rows(), rows);
      }
      Rcpp::LogicalVector is_equality(rows);
      for (int row = 0; row < rows; ++row) {
        is_equality[row] = model.layout().is_equality(row) ? TRUE : FALSE;
      }
      return Record(2).add("values", to_r_matrix(values)).add("is_equality", is_equality).finish();
    });
  });
}

// NA if the player has no feasible reply, or no best one.
double scalar_reply(Session& session, Vector x, int player) {
  const auto reply_at = [&] {
    return RegretJudge(session.model(), x, false, {1e-10, 1e-8}, 0.01, session.poll())
        .regret_of(player);
  };
  Regret found = reply_at();
  // The cost may be undefined at the guess alone.
  if (!std::isfinite(found.at_least) && !found.is_unbounded && found.reply[0] != x[player]) {
    x[player] = found.reply[0];
    found = reply_at();
  }
  return std::isfinite(found.at_least) ? found.reply[0] : NA_REAL;
}

// In a game of two variables: a player's best reply to each of `rivals`, searched from `guess`.
SEXP game_replies(SEXP game, SEXP player_number, SEXP rivals, SEXP guess) {
  return as_routine([&] {
    const int player = Rf_asInteger(player_number) - 1;
    const auto choices = as_vector(rivals);
    Vector x = Vector::Constant(2, Rf_asReal(guess));
    x[1 - player] = choices[choices.size() / 2];
    const Rcpp::NumericVector middle = to_r(x);
    return with_fixed_session(game, middle, 1, [&](Session& session) -> SEXP {
      Vector replies(choices.size());
      for (Index k = 0; k < choices.size(); ++k) {
        x[1 - player] = choices[k];
        replies[k] = scalar_reply(session, session.model().unknowns_at(x).head(2), player);
      }
      return to_r(replies);
    });
  });
}

}  // namespace

Routines display_routines() {
  return {routine("game_shape", game_shape), routine("game_rows", game_rows),
          routine("game_replies", game_replies)};
}

}  // namespace gne
