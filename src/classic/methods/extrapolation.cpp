#include "classic/methods/extrapolation.h"

#include "linalg/dense_qr.h"

namespace gne {

Vector extrapolation_weights(const std::vector<Vector>& terms, Index order, bool reduced_rank) {
  const Index size = terms[0].size();
  for (; order >= 1; --order) {
    // Both methods fit the last difference by the earlier ones; reduced rank also makes the
    // weights sum to 1 during the fit, by eliminating the last.
    const Vector last = terms[order + 1] - terms[order];
    Matrix differences(size, order);
    for (Index l = 0; l < order; ++l) differences.col(l) = terms[l + 1] - terms[l];
    if (reduced_rank) differences.colwise() -= last;
    Vector fit(order);
    if (!DampedLeastSquares(size, order).solve(differences, last, 0, fit)) continue;
    Vector weights(order + 1);
    weights.head(order) = fit;
    weights[order] = reduced_rank ? 1 - fit.sum() : 1;
    weights /= weights.sum();
    if (weights.allFinite()) return weights;
  }
  return {};
}

Vector squared_weights(const Vector& weights) {
  Vector squared = Vector::Zero(2 * weights.size() - 1);
  for (Index l = 0; l < weights.size(); ++l)
    squared.segment(l, weights.size()) += weights[l] * weights;
  return squared;
}

// Summed as offsets from the first term, since the weights may be large and of both signs.
Vector weighted_sum(const std::vector<Vector>& terms, const Vector& weights) {
  Vector sum = terms[0];
  for (Index l = 1; l < weights.size(); ++l) sum += weights[l] * (terms[l] - terms[0]);
  return sum;
}

}  // namespace gne
