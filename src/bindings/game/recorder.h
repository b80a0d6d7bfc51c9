// Runs the user's functions on traced values, compiles the result and tests it against them.
#pragma once

#include "bindings/game/parameters.h"
#include "bindings/game/user_functions.h"
#include "problem/traced_model.h"

namespace gne {

struct RecordedGame {
  SharedCompiled compiled;  // null if the functions cannot be traced here
  std::string cause;        // why not
  // Per entry of `params`, whether it was recorded as constants; NULL to find out which must be.
  Rcpp::RObject frozen_entries;
  std::vector<bool> frozen;  // the same for each number
  Tables tables = Tables::kAsParameters;
  Rcpp::RObject row_names;  // as row_names_of() gives them
};

// `layout` is null for a game's first recording; a later one must have the same constraints.
RecordedGame record_game(SEXP game, SEXP params, Tables tables, ConstVectorRef x,
                         SEXP frozen_entries, const SharedLayout& layout, const Poll& poll);

}  // namespace gne
