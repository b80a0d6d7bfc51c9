// The pieces of an EquilibriumProgram, on each of which all its pairs are decided, so that it is an
// ordinary minimisation.
#pragma once

#include "analysis/outer/equilibrium_program.h"
#include "core/budget.h"

namespace gne {

// Relative to its size, a variable or a row this near to a limit counts as on it.
inline constexpr double kOnLimit = 1e-7;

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

// The sizes of the program's variables and nodes, from a typical point.
struct ProgramScale {
  ProgramScale(const EquilibriumProgram& program, const Vector& typical);

  // To the nodes and rows that the problem has now.
  void extend(const Minimisation& problem);
  // How far a row's value is from 0, relative to its terms.
  double relative(int row, double value) const;

  Vector units;
  NodeValues values;
  NodeValues sizes;
  Vector tolerances;  // of the rows
};

// The part of `program` within `box` and `limits`, with rows as the minimiser takes them.
Minimisation restricted(const Minimisation& program, Box box, const std::vector<Interval>& limits);

// Decides each pair by what holds more nearly at `point`: its variable on a bound, or its row at 0.
// Where both do, `frees` chooses the second. Then it descends on that piece.
bool descend_on_piece(const EquilibriumProgram& program, const ProgramScale& scale, Box box,
                      std::vector<Interval> limits, const Vector& point, bool frees,
                      EquilibriumSource& source, Budget& budget);

// Descends in all the program's variables at once, on the pieces that meet at the equilibrium
// `point`. Unlike a descent in the parameters, this can run along a tie, or move the players who
// are in one. False if no such descent came to an end.
bool descend_on_pieces(const EquilibriumProgram& program, const Vector& point,
                       EquilibriumSource& source, Budget& budget);

}  // namespace gne
