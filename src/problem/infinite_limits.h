// An inequality such as sum(x) - cap <= 0 with an infinite cap is no limit at all.
#pragma once

#include "problem/recording.h"

namespace gne {

// What stands for -Inf as the value of an inequality, so that the methods see finite numbers.
inline constexpr double kSlackOfNoLimit = 1;

// Makes a constant of each inequality that is a sum with an addend of -Inf, and guards that addend
// if it comes from a parameter. The terms of `rows` are those of `tape`.
void drop_infinite_limits(Tape& tape, const Layout& layout, bool has_infinite_parameter,
                          Terms& rows);

}  // namespace gne
