// What is done to a minimisation before any bound is sought.
#pragma once

#include <optional>

#include "core/budget.h"
#include "minimise/minimisation.h"

namespace gne {

// The problem with its graph in normal form. Nothing if the budget does not pay for that.
std::optional<Minimisation> normalised(const Minimisation& problem, SumsAsInR marked,
                                       Budget& budget);

// Whether the last digit of some value may decide on which side of a pole, or of the edge of a
// domain, a point of the box lies.
bool has_close_calls(const Minimisation& problem);

// Narrows the box, and drops the rows that it then implies, with their multipliers. False if
// nothing is feasible.
bool presolve(Minimisation& problem, Vector& multipliers);

}  // namespace gne
