// A function to minimise. A value that is not defined is NaN.
#pragma once

#include "classic/methods/exit_code.h"
#include "classic/methods/inequalities.h"
#include "classic/methods/monitor.h"
#include "classic/methods/step_lengths.h"

namespace gne {

class SmoothObjective {
 public:
  virtual ~SmoothObjective() = default;
  virtual double value(const Vector& x) = 0;
  // Only asked for at the point last given to value(). `out` comes already sized.
  virtual void gradient(const Vector& x, Vector& out) = 0;
};

}  // namespace gne
