// Splits the cells of a search for equilibria, and decides when one is not worth splitting.
#pragma once

#include "solve/complete/contractor.h"

namespace gne {

class CellBrancher {
 public:
  // `conditions` must outlive the brancher.
  explicit CellBrancher(const Conditions& conditions);

  // The position of a case that is still to be decided, or -1. `contractor` has just had the cell.
  int open_case(const Cell& cell, const Contractor& contractor, bool jumps_only = false) const;
  // Whether the cell is so small, or so close beside a region that was left, that it is left too.
  bool is_too_small(const Cell& cell) const;
  void split(const Cell& cell, const Contractor& contractor, std::vector<Cell>& parts) const;

  // The largest width of a variable, relative to its size.
  double size_of(const Box& box) const;
  // A size for each variable and total, which comes from the bounds and the default start.
  const Vector& scales() const { return scales_; }

  // Adds the variables of a box to the regions that are left, and merges those that touch.
  void leave(const Box& box);
  const std::vector<Box>& left() const { return left_; }

 private:
  double relative_width(Interval range, int variable) const;
  bool is_vast(Interval range, int variable) const;
  int total_to_split(const Cell& cell) const;
  int variable_to_split(const Cell& cell, const Vector& smear) const;
  double cut_of(Interval range, int variable) const;
  bool are_adjacent(const Box& a, const Box& b) const;

  const Conditions& conditions_;
  int variables_;
  Vector scales_;
  std::vector<Box> left_;
};

}  // namespace gne
