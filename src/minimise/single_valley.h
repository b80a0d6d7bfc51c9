// The bound for a sum of functions of one variable, each of which falls up to a point and rises
// after it.
#pragma once

#include "core/budget.h"
#include "minimise/minimisation.h"

namespace gne {

// A lower bound on the cost over the box, whatever the rows. -Inf unless the signs of its slopes
// show that shape around `point`.
double single_valley_bound(const Minimisation& problem, const Vector& point, Budget& budget);

}  // namespace gne
