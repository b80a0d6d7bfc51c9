// The routine that lists the equilibria of a table of two players.
#include "bindings/game/game_layout.h"
#include "bindings/game/support.h"
#include "bindings/routines.h"
#include "methods/deadline.h"
#include "solve/table/bimatrix.h"

namespace gne {

namespace {

// What an effort of 1 allows a list. It covers a random table of 16 by 16.
constexpr double kTableListWork = 4e9;

// Gives NULL if the list has not ended within `seconds`.
SEXP table_extreme_equilibria(SEXP payoffs, SEXP most, SEXP effort, SEXP seconds) {
  return as_routine([&]() -> SEXP {
    const Deadline deadline(Rf_asReal(seconds));
    const Poll poll = [&deadline, interrupts = r_poll()] {
      interrupts();
      deadline.check();
    };
    Budget budget(kTableListWork * Rf_asReal(effort), poll);
    ExtremeEquilibria list;
    try {
      list = list_extreme_equilibria(table_from_r(payoffs), Rf_asInteger(most), budget);
    } catch (const LimitReached&) {
      return R_NilValue;
    }
    return Record()
        .add("points", to_r_list(list.points, to_r))
        .add("component", Rcpp::wrap(list.components))
        .add("complete", list.is_complete)
        .finish();
  });
}

}  // namespace

Routines table_routines() {
  return {routine("table_extreme_equilibria", table_extreme_equilibria)};
}

}  // namespace gne
