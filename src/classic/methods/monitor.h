// How a solver reports to its caller during a run.
#pragma once

#include <cstdint>

#include "core/types.h"

namespace gne {

using Count = std::int64_t;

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

}  // namespace gne
