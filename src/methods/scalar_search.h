// A global search along one variable, by values alone.
#pragma once

#include "core/types.h"

namespace gne {

struct ScalarMinimum {
  double at;
  double value;
  bool unbounded;  // the value was still falling at the far end of an infinite side
};

// Scans [lower, upper] on a grid that is fine near `from` and near the bounds, then refines the
// lowest valleys. `function` is +Inf where it is infeasible. `thorough` makes the grid finer.
ScalarMinimum search_scalar(const std::function<double(double)>& function, double from,
                            double lower, double upper, bool thorough);

}  // namespace gne
