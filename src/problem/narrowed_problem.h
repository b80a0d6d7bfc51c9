// A player's problem in which some of its variables are held where they are.
#pragma once

#include "problem/model.h"

namespace gne {

// `layout` is that of `whole` with narrower bounds. The result refers to `whole`.
std::unique_ptr<PlayerProblem> narrowed_problem(PlayerProblem& whole, SharedLayout layout);

}  // namespace gne
