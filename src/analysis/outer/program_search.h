// Branch and bound on an EquilibriumProgram: on its complementary pairs, and on its variables where
// it is not linear. Conditions are not enough for a player who is not convex, so a better reply
// that is found becomes a cut (Mitsos, Lemonidis and Barton 2008).
#pragma once

#include "analysis/outer/equilibrium_program.h"
#include "core/budget.h"

namespace gne {

// A point of the program is only a guess at an equilibrium. This is who finds the real ones.
class EquilibriumSource {
 public:
  virtual ~EquilibriumSource() = default;

  // Solves the games from a point of the program, and keeps the result if it is the best so far.
  // Returns the point of the equilibria that it reached, or an empty one.
  virtual Vector try_point(const Vector& point) = 0;
  // The value that a point must beat to be of interest. It never rises.
  virtual double cutoff() const = 0;
  // The gain that does not matter.
  virtual double slack() const = 0;
};

// A lower bound on the goal over all equilibria, which is infinite if there is none. `typical` is a
// point that gives the variables' sizes.
double search_program(EquilibriumProgram program, const Vector& typical, EquilibriumSource& source,
                      Budget& budget);

// Descends in all the program's variables at once, on the pieces that meet at the equilibrium
// `point`. Unlike a descent in the parameters, this can run along a tie, or move the players who
// are in one. False if no such descent came to an end.
bool descend_on_pieces(const EquilibriumProgram& program, const Vector& point,
                       EquilibriumSource& source, Budget& budget);

}  // namespace gne
