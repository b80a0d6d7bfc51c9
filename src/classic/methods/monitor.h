// How a solver reports to its caller, during a run and at its end.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "core/types.h"

namespace gne {

using Count = std::int64_t;

// The numbers are the exit codes of the classic interface.
enum class ExitCode : int {
  kWrongJacobian = -10,
  kConverged = 1,
  kSmallStep = 2,
  kNoBetterPoint = 3,
  kIterationLimit = 4,
  kIllConditioned = 5,
  kSingular = 6,
  kUnusableJacobian = 7,
  // A value that the method cannot do without is not finite.
  kUndefined = 100,
};

// Every hook is optional.
struct Monitor {
  Poll poll;
  // Called at the start (iteration 0), once the merit is known to be finite, and at each iterate.
  std::function<void(Count iteration, const Vector& point, double merit)> on_iterate;
  // Called after each Jacobian that is finite.
  std::function<void()> on_jacobian;

  void check_interrupt() const {
    if (poll) poll();
  }
  void report(Count iteration, const Vector& point, double merit) const {
    check_interrupt();
    if (on_iterate) on_iterate(iteration, point, merit);
  }
  void report_jacobian() const {
    if (on_jacobian) on_jacobian();
  }
};

// max_j |step_j| / max(|point_j|, 1)
inline double relative_step(ConstVectorRef step, ConstVectorRef point) {
  double largest = 0;
  for (Index j = 0; j < step.size(); ++j) {
    largest = std::max(largest, std::abs(step[j]) / std::max(std::abs(point[j]), 1.0));
  }
  return largest;
}

// The largest magnitude; 0 for an empty vector.
inline double max_norm(ConstVectorRef values) {
  return values.size() == 0 ? 0 : values.cwiseAbs().maxCoeff();
}

// The minimiser of the parabola with this slope at 0 and this rise at t.
inline double parabola_minimizer(double t, double slope, double rise) {
  return -t * t * slope / (2 * (rise - t * slope));
}

}  // namespace gne
