// The routines behind games made by gne_table(). R gives the matrices of a PayoffTable.
#include "bindings/game/support.h"
#include "bindings/routines.h"
#include "methods/deadline.h"
#include "solve/table/bimatrix.h"
#include "solve/table/logit_path.h"

namespace gne {

namespace {

// What an effort of 1 allows a list. It covers a random table of 16 by 16.
constexpr double kTableListWork = 4e9;

PayoffTable table_from_r(SEXP payoffs) {
  PayoffTable table;
  double profiles = 1;
  for (R_xlen_t i = 0; i < Rf_xlength(payoffs); ++i) {
    profiles *= static_cast<double>(table.emplace_back(as_matrix(VECTOR_ELT(payoffs, i))).rows());
  }
  for (const Matrix& own : table) {
    if (static_cast<double>(own.size()) != profiles || profiles == 0 || !own.allFinite()) {
      throw Misuse("`game` is damaged: its payoffs are not those of a table.");
    }
  }
  return table;
}

// Gives NULL if `body` has not ended within `seconds`.
template <typename Body>
SEXP within_seconds(SEXP seconds, const Body& body) {
  return as_routine([&]() -> SEXP {
    const Deadline deadline(Rf_asReal(seconds));
    const Poll poll = [&deadline, interrupts = r_poll()] {
      interrupts();
      deadline.check();
    };
    try {
      return body(poll);
    } catch (const LimitReached&) {
      return R_NilValue;
    }
  });
}

// A Nash equilibrium or, if `precision` is not NULL, the logit one on the principal branch.
SEXP table_path_end(SEXP payoffs, SEXP precision, SEXP seconds) {
  return within_seconds(seconds, [&](const Poll& poll) {
    const PayoffTable table = table_from_r(payoffs);
    if (precision == R_NilValue) return to_r(table_equilibrium(table, poll));
    const Vector equal_chances = Vector::Zero(count_actions(table));
    return to_r(follow_logit_path(table, equal_chances, Rf_asReal(precision), poll));
  });
}

SEXP table_extreme_equilibria(SEXP payoffs, SEXP most, SEXP effort, SEXP seconds) {
  return within_seconds(seconds, [&](const Poll& poll) {
    Budget budget(kTableListWork * Rf_asReal(effort), poll);
    const ExtremeEquilibria list =
        list_extreme_equilibria(table_from_r(payoffs), Rf_asInteger(most), budget);
    Rcpp::List points(list.points.size());
    for (R_xlen_t k = 0; k < points.size(); ++k) SET_VECTOR_ELT(points, k, to_r(list.points[k]));
    return Record(3)
        .add("points", points)
        .add("component", Rcpp::wrap(list.components))
        .add("complete", Rf_ScalarLogical(list.is_complete ? TRUE : FALSE))
        .finish();
  });
}

}  // namespace

Routines table_routines() {
  return {routine("table_path_end", table_path_end),
          routine("table_extreme_equilibria", table_extreme_equilibria)};
}

}  // namespace gne
