// Polynomial extrapolation of a sequence of vectors (Smith, Ford and Sidi, 1987).
#pragma once

#include <vector>

#include "core/types.h"

namespace gne {

// Weights of sum 1 for the first order + 1 terms, from the first order + 2. The order is lowered
// while the differences are dependent; the result is empty when no order works.
Vector extrapolation_weights(const std::vector<Vector>& terms, Index order, bool reduced_rank);

// The weights of the same extrapolation applied twice.
Vector squared_weights(const Vector& weights);

Vector weighted_sum(const std::vector<Vector>& terms, const Vector& weights);

}  // namespace gne
