// A complementarity problem over a box, which is all that the methods know of a game.
#pragma once

#include "linalg/sparse_rows.h"
#include "problem/precision.h"
#include "problem/range.h"

namespace gne {

// Find z with F(z) >= 0 where z is at its lower bound, F(z) <= 0 at its upper, and F(z) = 0
// between. The unknowns are variables, then multipliers, whose equations are minus their
// constraints, and then any shares in [0, 1] that mix the two sides of a kink.
class ComplementarityProblem {
 public:
  virtual ~ComplementarityProblem() = default;

  Index size() const { return lower_.size(); }
  int variables() const { return variables_; }
  int multipliers() const { return multipliers_; }
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }
  const Precision& precision() const { return precision_; }
  void project(Vector& z) const { z = z.cwiseMax(lower_).cwiseMin(upper_); }
  // The unknowns for variables `x`, moved inside their bounds, and multipliers of zero.
  Vector unknowns_at(ConstVectorRef x) const;

  // False where F is undefined. The methods below refer to the last point given here.
  virtual bool residual(const Vector& z, Vector& f) = 0;
  // Whether F was undefined on a bound, and is the limit from inside.
  virtual bool is_limit() const { return false; }
  virtual SparseRows& raw_jacobian() = 0;
  // With zeros for entries that are not finite, so that a step can still be tried.
  const SparseRows& jacobian();
  // A bound on the error of each entry of F.
  virtual Vector noise() = 0;

  virtual bool is_affine() const { return false; }
  // Whether a Jacobian outlasts calls of residual() at other points.
  virtual bool keeps_jacobian() const { return true; }
  // Whether a Jacobian also costs several times what F does, and enough to be worth sparing.
  virtual bool has_dear_jacobian() const { return false; }
  // The variables whose equations are derivatives of the same cost as this variable's, or of the
  // cost that this multiplier's constraint limits. They lend it a unit where it has none.
  virtual Range cost_group(int /*unknown*/) const { return {0, variables_}; }

  // The calls of residual() so far, and the number of those points at which jacobian() was called.
  Index residual_count() const { return residual_count_; }
  Index jacobian_count() const { return jacobian_count_; }

 protected:
  ComplementarityProblem(int variables, int multipliers, const Precision& precision)
      : variables_(variables), multipliers_(multipliers), precision_(precision) {}

  Vector lower_;
  Vector upper_;
  Index residual_count_ = 0;

 private:
  int variables_;
  int multipliers_;
  Precision precision_;
  Index jacobian_count_ = 0;
  Index last_differentiated_ = 0;
};

}  // namespace gne
