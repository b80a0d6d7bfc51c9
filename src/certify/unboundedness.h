// Whether a player has no best reply, because its cost keeps falling.
#pragma once

#include <optional>

#include "minimise/minimisation.h"
#include "problem/model.h"

namespace gne {

struct FarChoice {
  Vector at;
  bool has_fallen;  // the cost there is lower than at the reply
};

// Goes on from `choice` through `reply`, in those variables that have no bound on that side, until
// it is very far out or the numbers overflow. It returns the last point, or nothing if the cost
// rises on the way or a row misses its target.
std::optional<FarChoice> follow_outward(PlayerProblem& problem, const Vector& choice,
                                        const Vector& reply, const Vector& targets);

// A proof that it falls without end: far along that way, the rows hold and the slope stays below
// a negative number.
bool falls_without_end(const Minimisation& problem, const Vector& choice, const Vector& reply);

// A variable in which the cost has levelled off at `choice` only because floating point ran out of
// digits, as exp(-x) does; or -1. This is meaningful for an analytic cost, which has no true
// plateau. Without a proof, that holds of any variable whose effect has underflowed, since its
// slope of 0 is false.
Index find_saturated(PlayerProblem& problem, const Vector& choice, bool is_unproved);

}  // namespace gne
