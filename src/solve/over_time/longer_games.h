// Finds where to start on a game over time whose start has no values.
#pragma once

#include "methods/active_set_newton.h"
#include "problem/model.h"

namespace gne {

// `given` is the caller's start, and `point` a point near it where the model is defined. From the
// default start, `point` moves to the limit of ever longer games, or to where they were given up.
// From other choices it gets the values of keeping to them. The log must have begun. False, with
// nothing done, for a start that has values or a game that is not over time.
bool start_over_time(Model& model, ConstVectorRef given, Point& point, SolverContext& context);

}  // namespace gne
