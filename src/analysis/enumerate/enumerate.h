// Lists the equilibria of a game with continuous variables: exactly if it is linear-quadratic, else
// by a search over boxes, and from many starts if that leaves any region.
#pragma once

#include "solve/complete/box_list.h"

namespace gne {

struct EnumerationOptions {
  Points given;      // starts of the user's own
  Index starts = 0;  // in each round of a search; with 0, as many as suit the game
  std::size_t samples = 17;
};

struct Enumeration {
  EquilibriumList equilibria;
  bool is_complete = false;
  bool is_out_of_time = false;
  // Every equilibrium that is not listed lies in one of these.
  std::vector<Box> left;
  // If the work was cut short while `equilibria` lacked some, all the points that were found.
  Points candidates;
};

// `solver` is that of the examiner's game. If this throws, as on Ctrl-C, `list` has what was found.
void enumerate(Examiner& examiner, EquilibriumSolver& solver, const EnumerationOptions& options,
               Enumeration& list);

// The distinct candidates that a small effort confirms, until the examiner's time is up.
EquilibriumList confirm_in_haste(Examiner& examiner, const Points& candidates);

}  // namespace gne
