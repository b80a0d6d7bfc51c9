// Small dense linear programs over the unknowns v = (z, w), with w = M z + q and bounds on v.
//
// Bland's rule picks every pivot, and a number counts as zero only if it is the difference of much
// larger ones. So nothing cycles, and no choice of units changes a decision.
//
// DualSimplex cannot stand in for this one. It bounds a cost to within a tolerance, over a finite
// box. The pieces of a complementarity problem need exact decisions of emptiness in degenerate
// programs, whose multipliers have no bounds, and the rays of those that are endless.
#pragma once

#include <optional>
#include <vector>

#include "core/types.h"

namespace gne {

// Shared by a program and its copies.
struct SimplexAccount {
  double work = 0;  // multiplications so far
  // Some number was too near rounding error to tell whether it is zero.
  bool has_doubt = false;
};

class Simplex {
 public:
  // Every unknown starts without bounds. `account` must outlive the program and its copies.
  Simplex(const Matrix& m, const Vector& q, SimplexAccount& account);

  // Intersects the bounds of an unknown with these.
  void tighten(Index unknown, double lower, double upper);
  // False if no point is within the bounds.
  bool make_feasible();
  // Moves a feasible point to where `weights`, one for each of the first unknowns, are largest. If
  // there is no end to that, it stops and returns a direction in which they grow by 1.
  std::optional<Vector> maximise(const Vector& weights);

  Vector point() const { return values_.head(lower_.size()).cast<double>(); }
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }

 private:
  // Bland's rule takes small pivots too, so extra digits are welcome where there are any.
  using Real = long double;

  bool is_lost(Real result, Real size);
  void update_basic_values();
  bool can_move(Index unknown, Real direction) const;
  Index entering_column(const Eigen::Matrix<Real, 1, Eigen::Dynamic>& gains) const;
  void pivot(Index row, Index column);
  bool allow_pivot(Index count);

  // Basic unknowns in terms of the others, with the constant in the last column.
  Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic> tableau_;
  Eigen::Matrix<Real, Eigen::Dynamic, 1> values_;  // ends with a 1, for that constant
  std::vector<Index> basic_;
  std::vector<Index> nonbasic_;
  Vector lower_;
  Vector upper_;
  SimplexAccount* account_;
};

}  // namespace gne
