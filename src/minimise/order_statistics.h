// Rewrites sorted values so that the curvature of their tails shows.
//
// The k-th smallest of some values is neither convex nor concave, but the sum of the k smallest is
// concave in them. Written as a difference of two such sums, the terms of a tail's mean cancel, and
// leave one sum that is made of min() and additions alone.
#pragma once

#include <optional>

#include "minimise/minimisation.h"

namespace gne {

// The same problem, in the same variables. Nothing if it holds no sort by insertion, which is how
// sort() is recorded.
std::optional<Minimisation> with_sums_of_tails(const Minimisation& problem);

}  // namespace gne
