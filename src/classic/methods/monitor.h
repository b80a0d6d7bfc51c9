// How a solver reports to its caller during a run.
#pragma once

#include <cstdint>

#include "core/types.h"

namespace gne {

using Count = std::int64_t;

struct Monitor {
  Poll poll = [] {};
  // Called at the start (iteration 0), once the merit is known to be finite, and at each iterate.
  std::function<void(Count iteration, const Vector& point, double merit)> on_iterate =
      [](auto&&...) {};
  std::function<void()> on_jacobian = [] {};  // called after each one that is finite

  void report(Count iteration, const Vector& point, double merit) const {
    poll();
    on_iterate(iteration, point, merit);
  }
};

}  // namespace gne
