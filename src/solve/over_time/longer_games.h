// Finds where to start on a game over time whose start has no values.
#pragma once

#include <optional>

#include "methods/active_set_newton.h"
#include "problem/model.h"

namespace gne {

// With no `given` start or the default one, it is the limit of ever longer games, or where they
// were given up. Other choices get the values of keeping to them. There is no result for a start
// that has values, or if the game is defined nowhere near it.
std::optional<Vector> start_over_time(Model& model, ConstVectorRef given, SolverContext& context);

}  // namespace gne
