// Rules out a cell in which some player always gains by one and the same move. That settles what
// first-order conditions cannot: flat stretches, endless tails, and poles.
#pragma once

#include <deque>

#include "solve/complete/contractor.h"

namespace gne {

class Deviations {
 public:
  // All three must outlive this object. `conditions` are those of `model`.
  Deviations(Model& model, const Conditions& conditions, Budget& budget);

  // Whether a move that is known rules out the cell, which `contractor` has just contracted.
  bool rule_out(const Cell& cell, const Contractor& contractor);
  // Learns each player's best reply to x.
  void learn_at(const Vector& x);
  // `reply` holds the player's variables.
  void remember(int player, ConstVectorRef reply);

 private:
  bool pays(int player, const Vector& move, double cost);

  Model& model_;
  const Conditions& conditions_;
  Budget& budget_;
  PieceRanges ranges_;
  std::vector<NodeList> cones_;            // of each player's cost and constraints
  std::vector<std::deque<Vector>> moves_;  // of each player, the last useful one first
  Box moved_;
  std::vector<Signs> signs_;
};

}  // namespace gne
