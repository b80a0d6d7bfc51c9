// The names that the user's constraints give their values, kept for their multipliers.
#pragma once

#include "bindings/game/support.h"

namespace gne {

// `values` has, under the name of each function for constraints, a list of what it returned, plain
// or traced: once for each player, or once. The result has their names in the same places, and is
// NULL if there are none.
Rcpp::RObject row_names_of(SEXP values);

// Puts such names on the `multipliers` of a solution.
void name_multipliers(SEXP multipliers, SEXP row_names);

}  // namespace gne
