// Starts at which a game's first-order conditions are defined, or its constraints hold.
#pragma once

#include "certify/regret.h"
#include "methods/scaling.h"

namespace gne {

// Tries `start` then points like it, and then the inside of the functions' domain. On success
// `point` is the model's last one.
bool find_defined_start(Model& model, const Vector& start, Point& point, const Poll& poll);

// Meets every constraint from x, as one player would who had all the variables and no cost.
Regret find_feasible_point(Model& model, const Vector& x, double effort, const Poll& poll);

}  // namespace gne
