// Lists the equilibria of a recorded game with continuous variables, by a search over boxes.
//
// A box is dropped only if ranges show that it holds no equilibrium. One that holds at most one
// point is handed to the judge. Whatever else remains is reported as left, so every equilibrium is
// either listed or in a region that is left.
#pragma once

#include "graph/ranges.h"
#include "solve/complete/examiner.h"

namespace gne {

struct BoxList {
  EquilibriumList equilibria;
  std::vector<Box> left;
  // No region is left, and each equilibrium is proved to be one.
  bool is_complete = false;
};

enum class BoxGoal : std::uint8_t {
  kAll,
  kAny,  // ends at the first equilibrium, or as soon as it cannot prove that there is none
};

Box bounds_as_box(const Layout& layout);

// For a game that has no one graph, or is too large, all of its bounds are left. `list` keeps the
// equilibria that were found if the examiner's poll throws.
void list_by_boxes(Examiner& examiner, BoxGoal goal, BoxList& list);

// For a solve that stalled or reached only points that are no equilibria. It replaces `failed` by
// an equilibrium if a short search finds one, or its status by kNoEquilibrium if that is proved.
void settle_by_boxes(Model& model, const SolveOptions& options, const Poll& poll, Solution& failed);

}  // namespace gne
