// Finds programs that are chains, as a plant's hours are.
#pragma once

#include "minimise/integer/program.h"

namespace gne {

// An order of the integer variables in which, at every step, few values of those before matter to
// those after. Branching in it, and remembering the parts that are left, is dynamic programming.
// Empty if none is found.
std::vector<int> order_in_stages(const IntegerProgram& program);

}  // namespace gne
