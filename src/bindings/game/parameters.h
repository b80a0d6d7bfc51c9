// A list of parameters as one vector of numbers, and back.
#pragma once

#include "bindings/game/support.h"

namespace gne {

// A vector of this many numbers is a table. Most calls vary none of them, and record as constants
// the few that the functions read.
inline constexpr R_xlen_t kSmallestTable = 1000000;
enum class Tables : std::uint8_t { kAsConstants, kAsParameters };

// How many numbers flatten_parameters() gives.
Index count_parameters(SEXP params, Tables tables);

// The entries of every plain numeric vector in the list, depth first, as unlist() orders them.
Vector flatten_parameters(SEXP params, Tables tables = Tables::kAsParameters);

// `params` with those entries replaced; their count tells whether the tables are among them.
// Parts that do not change are shared with `params`.
Rcpp::RObject replace_parameters(SEXP params, ConstVectorRef values);

// Whether two lists differ in those entries at most, and have the same tables.
bool have_same_shape(SEXP params, SEXP other);

}  // namespace gne
