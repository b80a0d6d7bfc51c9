// Shrinks a cell without losing an equilibrium, and tells when at most one point is left in it.
//
// A player's first-order conditions are used only where they are sure to hold: where its functions
// are smooth in the cell's cases, and its limits are such that multipliers exist. Elsewhere that
// player says nothing, so that an equilibrium without multipliers stays in the cell.
#pragma once

#include "solve/complete/interval_newton.h"
#include "solve/complete/piece_ranges.h"

namespace gne {

// Whether the ends of a range differ only by rounding.
inline bool is_tiny(Interval range) { return range.width() <= 1e-13 * range.magnitude() + 1e-100; }
// The middle of a range or, if that is absurdly large, the point nearest 0.
inline double centre_of(Interval range) {
  return range.magnitude() < 1e30 ? range.middle() : range.nearest(0);
}

class Contractor {
 public:
  enum class Finding : std::uint8_t { kEmpty, kOpen, kOnePoint };

  // Both must outlive the contractor.
  Contractor(const Conditions& conditions, Budget& budget);

  // The methods below refer to the cell that this was last given.
  Finding contract(Cell& cell);
  // Whether every equilibrium in the cell meets the first-order conditions.
  bool has_all_conditions() const;
  bool is_surely_used(int threshold) const { return uses_[threshold] == Use::kSurely; }
  // For each variable, its share in the spread of each equation, summed over the equations.
  const Vector& smear() const { return smear_; }

 private:
  using Use = PieceRanges::Use;

  // A function whose sign is tied to one entry of a cell's signs.
  struct Relation {
    Term value;
    NodeList cone;
    int position;           // of that entry, or -1 if the value is always 0
    int player;             // whose stationarity it is, or -1
    Interval allowed = {};  // in the cell
    bool holds = false;
    bool is_smooth = false;
    Interval at_centre = {};
  };

  bool propagate(Cell& cell);
  bool apply_cases(Cell& cell) const;
  bool read_thresholds(Cell& cell);
  bool has_multipliers(const Cell& cell, int player);
  bool impose(Relation& relation, Cell& cell);

  bool may_hold(const Cell& cell, int variable, Interval slice);
  bool shave(Cell& cell, int variable);

  IntervalNewton::Roots linearise(Cell& cell);
  Interval* slopes_of(std::size_t relation) { return &slopes_[relation * inputs_]; }
  bool is_never_a_minimum(const Cell& cell, std::size_t relation);
  void evaluate_at_centre(const Cell& cell, int first_moved);
  bool narrow_by_mean_value(Cell& cell, std::size_t relation);
  void choose_system(const Cell& cell, int first_unknown);
  IntervalNewton::Roots newton_step(Cell& cell);
  void measure_smear(const Cell& cell);

  const Conditions& conditions_;
  Budget& budget_;
  int variables_;
  int inputs_;
  PieceRanges ranges_;
  IntervalNewton newton_;
  std::vector<Relation> relations_;  // by position, and then those of totals and states
  NodeList all_nodes_;
  NodeList relation_nodes_;
  std::vector<Use> uses_;
  std::vector<bool> is_stationary_;  // for each player
  std::vector<Interval> slopes_;     // of each relation in each input
  Vector smear_;
  // Work space.
  Cell before_;
  Box centre_;
  std::vector<std::size_t> equations_;
  std::vector<int> unknowns_;
  std::vector<Interval> steps_;
  std::vector<int> spare_equations_;
  std::vector<Interval> slices_;
};

}  // namespace gne
