// Whether players who move gradually toward their best replies return to an equilibrium. They do
// when each eigenvalue of the Jacobian of the replies has a real part below 1.
#pragma once

#include <cstdint>

#include "methods/scaling.h"
#include "problem/model.h"

namespace gne {

// It is unknown where the replies have no Jacobian: with whole numbers, on a jump, or where a
// player has many best replies. It is also unknown where an eigenvalue is 1, as in the continuum of
// equilibria that a binding shared constraint makes, and in a large game that passes no quick test.
enum class Stability : std::uint8_t { kUnknown, kStable, kUnstable };

struct StabilityReport {
  Stability verdict = Stability::kUnknown;
  // If unstable, a move of the variables that the replies enlarge.
  Vector escape = {};
};

// `point` is an equilibrium and the model's last point, and `jacobian` is the Jacobian there.
// Variables with no owner follow their conditions at once.
StabilityReport stability_at(Model& model, const Point& point, const SparseRows& jacobian);

// The same for an equilibrium's variables and multipliers `z`, which become the model's last point.
Stability stability_at(Model& model, const Vector& z);

}  // namespace gne
