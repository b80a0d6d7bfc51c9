// The names x1, x2, ..., made only when they are read. A million strings would take longer to
// make than their game takes to solve, and would slow every later garbage collection.
#pragma once

#include "bindings/r_api.h"

namespace gne {

void register_numbered_names(DllInfo* dll);

// An ordinary character vector to R, and saved as one.
SEXP numbered_names(int count);

}  // namespace gne
