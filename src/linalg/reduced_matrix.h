// The equations of a Newton step in the unknowns that are not fixed, scaled and equilibrated.
#pragma once

#include "linalg/step_solver.h"

namespace gne {

struct ReducedMatrix {
  void build(const StepSystem& system);
  // The right-hand side, less what the moves of the fixed unknowns already do.
  void reduce_rhs(const StepSystem& system, const Vector& rhs, int threads, VectorRef reduced);
  void multiply(const double* in, double* out, int threads) const;
  int size() const { return pattern.rows(); }
  int entries() const { return pattern.row_start.back(); }

  // These vectors only grow, so they may be longer than the rows need.
  const SparsePattern* whole = nullptr;
  std::vector<int> kept;   // the row of `whole` behind each row
  std::vector<int> index;  // the reverse: -1 for a fixed row
  SparsePattern pattern;
  std::vector<double> values;
  Vector equilibration;  // the factor that made each row's largest entry 1

 private:
  Vector fixed_move_;
};

}  // namespace gne
