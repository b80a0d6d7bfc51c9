// The start that a kind of game gives itself: the end of the path through a table of payoffs, or
// the limit of ever longer games over time. The answer that it leads to is the one promised.
#pragma once

#include <optional>

#include "methods/active_set_newton.h"
#include "problem/model.h"
#include "solve/table/payoff_table.h"

namespace gne {

// `table` is empty unless the game was made from one, and `given` unless the caller has a start.
// There is no result for an ordinary game, or if `given` needs nothing added.
std::optional<Vector> own_start(Model& model, const PayoffTable& table, ConstVectorRef given,
                                SolverContext& context);

}  // namespace gne
