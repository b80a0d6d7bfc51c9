// The finite game of the choices that a search for a mixed equilibrium has met so far.
#pragma once

#include "problem/model.h"
#include "solve/table/payoff_table.h"

namespace gne {

// One player's choices, each a value of all its variables, with a probability for each.
struct MixedStrategy {
  std::vector<Vector> choices;
  std::vector<double> probabilities;
};
using MixedProfile = std::vector<MixedStrategy>;

// Throws Misuse, since a player's feasible choices must be the same whatever its rivals draw.
[[noreturn]] void refuse_coupled_constraints();

// Calls visit(x, probability) for each profile that has a chance. `held` is a player who stays at
// its first such choice, or -1.
void for_each_draw(const Layout& layout, const MixedProfile& profile, int held,
                   const std::function<void(const Vector&, double)>& visit);

class ChoiceTable {
 public:
  // The table starts with the one profile `x`. Both references must outlive it.
  ChoiceTable(Functions& functions, const Vector& x, const Poll& poll);

  // Adds the choices that are new, each player's best first. It drops unplayed ones where the table
  // would pass its limit, or would have an undefined cost. False if nothing could be added.
  bool add(const std::vector<std::vector<Vector>>& offers);
  // Sets the probabilities to an equilibrium of the table.
  void solve();

  const MixedProfile& profile() const { return profile_; }
  // The expected cost of each of a player's choices, against the others' probabilities.
  Vector expected_costs(int player) const;
  // The range of each player's costs, over all the profiles that have been in the table.
  Vector ranges() const { return highest_ - lowest_; }

 private:
  // For each player, which of its choices stay.
  using Selection = std::vector<std::vector<Index>>;

  Selection within_limits(const std::vector<Index>& old_counts) const;
  Selection with_defined_costs() const;
  void keep(const Selection& kept, const std::vector<Index>& old_counts);
  Vector evaluate(const std::vector<Index>& picks);
  std::vector<Index> counts() const;

  Functions& functions_;
  const Poll& poll_;
  MixedProfile profile_;
  Matrix costs_;  // a column for each profile, with the first player's choice changing fastest
  Vector lowest_;
  Vector highest_;
};

}  // namespace gne
