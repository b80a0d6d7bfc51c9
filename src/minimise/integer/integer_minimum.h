// The global minimum of a player's problem in which some variables are integers.
#pragma once

#include "minimise/global_minimum.h"
#include "problem/model.h"

namespace gne {

// By branch and bound. `layout` says which variables are integers; they are whole in `start`.
// `row_errors`, which may be empty, widen the limits of the rows.
GlobalMinimum find_integer_minimum(const Minimisation& problem, const Layout& layout,
                                   const Vector& row_errors, const Vector& start, double slack,
                                   Budget& budget);

// By values alone, taken only where the integer variables are whole. Where the budget pays for
// trying every choice, that is a proof. The rows must meet `targets`. It improves on `known`.
GlobalMinimum search_integer_reply(PlayerProblem& problem, const Vector& choice,
                                   const Vector& targets, GlobalMinimum known, Budget& budget);

}  // namespace gne
