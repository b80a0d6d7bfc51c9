// Equilibria at the tip of a norm, such as sqrt(sum((x - site)^2)) at the site. A cost has no
// gradient there, and all around it has one that does not vanish.
#pragma once

#include <optional>

#include "methods/active_set_newton.h"
#include "problem/model.h"

namespace gne {

// Rounds off the tip of each root, as in sqrt(q + rounding), and follows the equilibrium of that
// smooth game from z while the rounding vanishes. It returns the limit, with its multipliers, if
// the model has such a root and the limit is on its tip. z is the model's last point.
std::optional<Point> limit_of_rounded_tips(Model& model, const Vector& z, SolverContext& context);

}  // namespace gne
