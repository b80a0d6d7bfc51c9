// The best choice of some parameters, given the equilibria that it brings about: a design, a fit or
// a leader's move. Descents find good choices, and branch and bound finds distant ones and the
// proof.
#pragma once

#include "analysis/outer/local_search.h"
#include "analysis/outer/over_equilibria.h"

namespace gne {

struct Optimum {
  LocalMinimum best;          // with the status of the search
  std::vector<double> steps;  // the relative lengths of the descents' steps
  double start_value = kNaN;  // NaN if the goal is undefined at the start
  std::vector<Equilibrium> start_equilibria;
  bool has_distant_replies = false;  // some local equilibrium proved to be none
  // Whether the result is feasible where the start is not, or else better by more than the noise.
  bool has_gained = false;
  double bound = kInfinity;        // the most that any other choice and equilibrium could gain
  double negligible = 0;           // the gain that the tolerance allows
  Doubt doubt = Doubt::kNoEffort;  // why the bound is not within that, or kNone
  // The last case's at the best point, with the full verdict. Its point is that of the search.
  Solution solution;
  bool are_equilibria_proved = false;  // in all cases
  bool is_unique = true;               // whether equilibria nearby give the goal the same value
  CaseFailure failure;                 // at the start
};

struct SearchRules {
  // Whether any equilibrium may be chosen for its value, or only the one that a solve reaches from
  // the last. The bound covers all of them either way.
  bool favours_goal = true;
  // Whether the result gets its `solution`, and with it the last word on the status.
  bool confirms = true;
  // The effort of the solves that check a choice along the way, as a share of the search's.
  double check_share = 0.02;
};

// Searches from the model's present parameters.
Optimum optimise_over_equilibria(EquilibriumMap& map, const Cases& cases, const Goal& goal,
                                 const SearchLimits& limits, SearchRules rules = {});

// For the solves that give an answer its verdict. They get a little time even if the search has
// none left, so that its best point can be returned.
SolveOptions final_options(const SearchLimits& limits);

}  // namespace gne
