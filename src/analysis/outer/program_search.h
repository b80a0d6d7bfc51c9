// Branch and bound on an EquilibriumProgram: on its complementary pairs, and on its variables where
// it is not linear. Conditions are not enough for a player who is not convex, so a better reply
// that is found becomes a cut (Mitsos, Lemonidis and Barton 2008).
#pragma once

#include "analysis/outer/program_pieces.h"

namespace gne {

// A lower bound on the goal over all equilibria, which is infinite if there is none. `typical` is a
// point that gives the variables' sizes.
double search_program(EquilibriumProgram program, const Vector& typical, EquilibriumSource& source,
                      Budget& budget);

}  // namespace gne
