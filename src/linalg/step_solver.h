// Solves the linear system of a Newton step, by the method that suits its size and pattern.
#pragma once

#include <cstdint>

#include "linalg/sparse_rows.h"

namespace gne {

// The scaled unknowns are z / unit, and the scaled equations row * F. `unit` covers aggregates.
struct Scaling {
  Vector unit;
  Vector row;
};

using Flags = std::vector<std::uint8_t>;

// In scaled terms: d = rhs in the `fixed` rows, and (J + diag(diagonal)) d = rhs in the others.
// `damping` is added to the diagonal too, relative to each row's largest entry.
struct StepSystem {
  const SparseRows* jacobian = nullptr;
  const Scaling* scaling = nullptr;
  const Flags* fixed = nullptr;
  const Vector* diagonal = nullptr;  // may be null
  double damping = 0;
  bool uneven = false;  // the damping differs from row to row, without pattern
  // Apart from `fixed`, it is nearly the last system, whose factors may then serve again.
  bool is_like_last = false;
};

class StepSolver {
 public:
  StepSolver();
  ~StepSolver();

  // Starts a solve: what was learnt about methods is forgotten, and memory is kept. The last
  // `multipliers` unknowns, before any aggregates, have no diagonal of their own.
  void reset(Index multipliers, int threads, const Poll* poll);

  // Whether the last factors are complete, so that another solve with them costs little.
  bool is_direct() const;
  // Gives back the memory of a large system, after which the next step needs new factors.
  void release_if_large();

  // What `system` points to must stay unchanged until the last solve.
  bool factor(const StepSystem& system);
  // `accuracy` is the relative residual that is enough. False if there is no usable step.
  bool solve(const Vector& rhs, Vector& step, double accuracy);

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace gne
