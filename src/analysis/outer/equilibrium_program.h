// A minimisation over equilibria, as one program in the free parameters and the games' unknowns.
// Its rows are conditions that every equilibrium meets, so its minimum bounds the goal from below.
// They are Karush, Kuhn and Tucker's where a player's constraints are linear in its own variables,
// and otherwise Fritz John's, which need no constraint qualification. A player whose functions jump
// has none.
#pragma once

#include "analysis/outer/goals.h"
#include "minimise/minimisation.h"

namespace gne {

// Row `row` is at least 0 unless the variable is at the upper of `bounds`, and at most 0 unless it
// is at the lower.
struct ComplementaryPair {
  int variable;
  Interval bounds;
  int row;
  bool is_derivative;  // then the pair holds only where that derivative exists
};

// One player of one case.
struct ProgramPlayer {
  std::vector<int> variables;  // that it moves
  Term cost;
  Terms rows;  // that bind it
  std::vector<Interval> limits;
};

// The replies against which a choice can be compared at one time.
inline constexpr int kReplySlots = 3;

struct EquilibriumProgram {
  // Its variables are the free parameters, the unknowns of each case, the weights and shares below,
  // and the slots for replies. The rows of the pairs have no limits of their own.
  Minimisation problem;
  std::vector<ComplementaryPair> pairs;
  std::vector<ProgramPlayer> players;
  Flags integer;           // for each variable, whether only its whole values need be searched
  int free = 0;            // the number of free parameters
  int unknowns = 0;        // of one case
  int game_variables = 0;  // the first of those
  int cases = 0;
  int first_reply = 0;
  int reply_size = 0;
  // Whether the graph stands for the user's functions all over the box.
  bool is_exact = true;

  // Fritz John's weight of a player's cost, by which its own multipliers are scaled.
  struct CostWeight {
    int variable;
    std::vector<int> multipliers;
    std::vector<int> inequalities;  // the multipliers of its curved rows, which with the weight and
    std::vector<int> equalities;    // with the squares of these add up to 1
  };
  std::vector<CostWeight> weights;
  std::vector<int> shares;  // the pairs whose variable mixes the two sides of a kink

  Vector point_of(const Sample& sample) const;
  // The unknowns of one case at a point of the program.
  Vector unknowns_at(Vector point, Index which) const;
};

// Nothing if the game or the goal has no graph at `near`, which gives the branches of their
// functions. It changes the model's parameters.
std::optional<EquilibriumProgram> equilibrium_program(EquilibriumMap& map, const Cases& cases,
                                                      const Goal& goal, const Sample& near);

}  // namespace gne
