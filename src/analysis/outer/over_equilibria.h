// A goal as a function of some parameters, through the equilibria that they bring about.
#pragma once

#include "analysis/outer/goals.h"
#include "analysis/outer/piecewise_search.h"

namespace gne {

// The game is solved once for each case.
struct Cases {
  std::vector<int> given;  // positions among the numbers of the parameters
  Matrix values;           // of those, one column per case
  // Their `start` holds the variables, or all unknowns. A `tolerance` of 0 is the solver's default.
  std::vector<Equilibrium> starts;
};

struct Optimum {
  SearchResult search;
  // The last case's at the best point, with the full verdict. Its point is that of the search.
  Solution solution;
  bool is_unique = true;  // whether equilibria nearby would give the goal the same value
  // If the goal is defined nowhere: the first case that was not solved at the start, or -1; and
  // why.
  Index failed_case = -1;
  Status failure = Status::kUndefined;

  bool is_empty() const { return search.best.sample.equilibria.empty(); }
};

// Searches from the model's present parameters.
Optimum optimise_over_equilibria(EquilibriumMap& map, const Cases& cases, const Goal& goal,
                                 const SearchOptions& options);

// For the solves that give an answer its verdict. They get a little time even if the search has
// none left, so that its best point can be returned.
SolveOptions final_options(const SearchOptions& search);

// The Jacobian of the quantities, a forward solve for each column, at the model's present
// parameters. `moves` gets that of the unknowns. NaN where a column does not exist.
Matrix quantity_jacobian(EquilibriumMap& map, TotalDerivative& derivative, const Vector& z,
                         const Vector& unit, Matrix& moves);

}  // namespace gne
