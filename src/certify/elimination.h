// Takes the states out of a player's problem. A price or a stock that the player anticipates is a
// variable tied down by an equality, and a cost that is convex once the state is written in seldom
// looks convex beside that equality.
#pragma once

#include <optional>

#include "core/budget.h"
#include "minimise/minimisation.h"
#include "problem/range.h"

namespace gne {

// A problem with some of its variables written in as functions of the others.
struct Reduction {
  // Its rows are those that were kept, and then one for each finite bound of a variable that went.
  Minimisation problem;
  std::vector<int> kept_variables;
  std::vector<int> kept_rows;
  Terms variables;  // all those of the original problem, in the graph of this one

  // The point of the original problem that belongs to a point of this one.
  Vector restore(const Vector& point) const;
};

// The states are the last variables, one for each of the rows `conditions`. A state goes if a
// condition is linear in it; each condition is held at its value in `targets`. Nothing is returned
// if no state goes.
std::optional<Reduction> eliminate_states(const Minimisation& problem, Range conditions,
                                          const Vector& targets, Budget& budget);

}  // namespace gne
