// A game as the gne_* solvers see it: by its values alone, or with derivatives.
#pragma once

#include <memory>
#include <stdexcept>

#include "linalg/sparse_rows.h"
#include "problem/layout.h"

namespace gne {

using SharedLayout = std::shared_ptr<const ModelLayout>;

class Model;

// Costs, always to be minimised, and constraints. Where they are undefined they are NaN.
class Functions {
 public:
  explicit Functions(SharedLayout layout) : layout_(std::move(layout)) {}
  virtual ~Functions() = default;

  const ModelLayout& layout() const { return *layout_; }
  const SharedLayout& shared_layout() const { return layout_; }

  // The player's cost, and in `rows` the constraints that bind it.
  virtual double evaluate(ConstVectorRef x, int player, VectorRef rows) = 0;
  // All costs and rows. With very many players it may cover a sample and leave the rest alone.
  virtual void evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows);
  virtual void set_parameters(ConstVectorRef /*parameters*/) {}
  // A bound on the rounding error of the last cost, or NaN if none is known.
  virtual double cost_error() { return kNaN; }
  // The result refers to this object.
  virtual std::unique_ptr<Model> differentiate(const Poll& poll);

 protected:
  SharedLayout layout_;
};

// One-player problems, with the rest of a game held at a point.
class Restrictions {
 public:
  // The problem of meeting every constraint with all the variables, at no cost.
  static constexpr int kEveryone = -1;

  virtual ~Restrictions() = default;
  virtual std::unique_ptr<Functions> problem_of(int player) = 0;
};

// The recorded graph does not stand for the user's functions here.
struct Untraceable : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The first-order conditions of all players as a complementarity problem over a box. The unknowns
// z are the variables, one multiplier per row, and one mixing share per relaxed kink. F is each
// player's own gradient of its Lagrangian, then minus the rows, then minus the kinks' conditions.
// A solution has F >= 0 where z is at its lower bound, F <= 0 at its upper, and F = 0 between.
class Model {
 public:
  Model(SharedLayout layout, int kinks);
  virtual ~Model() = default;

  const ModelLayout& layout() const { return *layout_; }
  const SharedLayout& shared_layout() const { return layout_; }
  Index size() const { return lower_.size(); }
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }
  void project(Vector& z) const { z = z.cwiseMax(lower_).cwiseMin(upper_); }
  // The unknowns for variables `x`, moved inside their bounds, and multipliers of zero.
  Vector unknowns_at(ConstVectorRef x) const;

  virtual void set_parameters(ConstVectorRef parameters);
  const Vector& parameters() const { return parameters_; }

  // False where F is undefined. The methods below refer to the last point given here.
  virtual bool residual(const Vector& z, Vector& f) = 0;
  // Whether F was undefined on a bound, and is the limit from inside.
  virtual bool is_limit() const { return false; }
  virtual SparseRows& raw_jacobian() = 0;
  // With zeros for entries that are not finite, so that a step can still be tried.
  const SparseRows& jacobian();
  // The calls of residual() so far, and the number of those points at which jacobian() was called.
  Index residual_count() const { return residual_count_; }
  Index jacobian_count() const { return jacobian_count_; }
  virtual void costs(Vector& costs) = 0;
  // A bound on the error of each entry of F.
  virtual Vector noise() = 0;
  // Whether a kink or a branch is so near that derivatives may not tell the whole story.
  virtual bool near_switch() { return true; }
  // Throws Untraceable unless the user's own functions give these values, to within a small part
  // of `cost_sizes` and `sizes`. False if they are undefined.
  virtual bool confirm(const Vector& /*f*/, const Vector& /*costs*/, const Vector& /*cost_sizes*/,
                       const Vector& /*sizes*/) {
    return true;
  }
  // Each player's Lagrangian when it alone moves to its part of `moved`. Call costs() first.
  // False if this model cannot find them all at once.
  virtual bool deviations(const Vector& /*moved*/, Vector& /*lagrangians*/) { return false; }

  // dF / dparameters at z, one column for each of `which`. It changes the last point.
  virtual Matrix parameter_slopes(const Vector& z, const std::vector<int>& which);
  // It changes the last point. The result refers to this model.
  virtual std::unique_ptr<Restrictions> restrict_at(ConstVectorRef x) = 0;
  // The same game with an unknown for each kink, so that an answer may lie on one; or null.
  virtual std::unique_ptr<Model> relax_kinks() { return nullptr; }

  virtual bool is_exact() const { return false; }
  // No kinks and no branches on the variables.
  virtual bool is_analytic() const { return false; }
  // Whether a player may have a better reply in a valley that a few probes would miss.
  virtual bool may_hide_valleys() const { return true; }
  // F is affine in z.
  virtual bool is_linear_quadratic() const { return false; }

 protected:
  SharedLayout layout_;
  Vector parameters_;
  Index residual_count_ = 0;

 private:
  Index jacobian_count_ = 0;
  Index last_differentiated_ = 0;
  Vector lower_;
  Vector upper_;
};

}  // namespace gne
