// Finds where a game's functions are defined, from what its graph and its constraints say of that.
#pragma once

#include <optional>

#include "problem/model.h"

namespace gne {

// A point well inside the constraints, at which the logarithms, roots and powers that can be
// evaluated at x have their operands inside their domains. Those that are nested in an undefined
// one need another call, from the result. x is the model's last point.
std::optional<Vector> point_inside_domain(Model& model, const Vector& x, const Poll& poll);

}  // namespace gne
