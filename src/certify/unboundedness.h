// Whether a player has no best reply, because its cost keeps falling.
#pragma once

#include "minimise/minimisation.h"
#include "problem/model.h"

namespace gne {

// Whether the cost falls and never rises at ever further points on the way from `choice` through
// `reply`, in those variables that have no bound on that side. The rows must meet `targets`.
bool keeps_falling(Functions& problem, const Vector& choice, const Vector& reply,
                   const Vector& targets);

// A proof that it falls without end: far along that way, the rows hold and the slope stays below
// a negative number.
bool falls_without_end(const Minimisation& problem, const Vector& choice, const Vector& reply);

// Whether the cost has levelled off at `choice` only because floating point ran out of digits,
// as exp(-x) does. This is meaningful for an analytic cost, which has no true plateau.
// Without a proof, that holds of any variable whose effect has underflowed: its slope of 0 is
// false.
bool is_saturated(PlayerProblem& problem, const Vector& choice, bool is_unproved = false);

}  // namespace gne
