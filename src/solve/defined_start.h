// A start at which a game's first-order conditions are defined.
#pragma once

#include "methods/scaling.h"
#include "problem/model.h"

namespace gne {

// Tries `start` and then points like it. On success `point` is the model's last one.
bool find_defined_start(Model& model, const Vector& start, Point& point, const Poll& poll);

}  // namespace gne
