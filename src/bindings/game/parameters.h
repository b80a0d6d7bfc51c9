// A list of parameters as one vector of numbers, and back.
#pragma once

#include "bindings/game/support.h"

namespace gne {

// The entries of every plain numeric vector in the list, depth first, as unlist() orders them.
Vector flatten_parameters(SEXP params);

// `params` with those entries replaced. Parts that do not change are shared with it.
Rcpp::RObject replace_parameters(SEXP params, ConstVectorRef values);

// Whether two lists differ in those entries at most.
bool have_same_shape(SEXP params, SEXP other);

}  // namespace gne
