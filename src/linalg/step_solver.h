// Solves the linear system of a Newton step, by the method that suits its size and pattern.
#pragma once

#include <array>
#include <cstdint>

#include "linalg/krylov.h"
#include "linalg/step_factorisation.h"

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
};

class StepSolver {
 public:
  // Starts a solve: what was learnt about methods is forgotten, and memory is kept. The last
  // `multipliers` unknowns, before any aggregates, have no diagonal of their own.
  void reset(Index multipliers, int threads, const Poll* poll);

  // What `system` points to must stay unchanged until the last solve.
  bool factor(const StepSystem& system);
  // `accuracy` is the relative residual that is enough. False if there is no usable step.
  bool solve(const Vector& rhs, Vector& step, double accuracy);

 private:
  enum Method : std::uint8_t { kIncomplete, kStatic, kPivoting, kDense, kNoMethod };

  Method first_method() const;
  Method direct_method() const;
  Method next_method() const;
  void reduce();
  void reduce_rhs(const Vector& rhs);
  bool factor_reduced();
  double solve_reduced(double accuracy);

  Index multipliers_ = 0;
  int threads_ = 1;
  const Poll* poll_ = nullptr;
  StepSystem system_;
  std::shared_ptr<const SparsePattern> pattern_;
  Method method_ = kNoMethod;
  std::array<std::unique_ptr<Factorisation>, kNoMethod> factorisations_;
  ReducedMatrix reduced_;
  std::vector<int> reduced_index_;  // -1 for a fixed row
  Vector equilibration_;
  Vector fixed_move_;
  Vector reduced_rhs_;
  Vector reduced_step_;
  Gmres gmres_;
};

}  // namespace gne
