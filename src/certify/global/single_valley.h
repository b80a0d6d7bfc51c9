// The bound for a cost in one variable that falls up to the best point known, and rises after it.
#pragma once

#include "certify/global/incumbent.h"
#include "core/budget.h"

namespace gne {

// -Inf unless the problem has one variable and no rows, and the slopes show that shape.
double single_valley_bound(const Incumbent& best, Budget& budget);

}  // namespace gne
