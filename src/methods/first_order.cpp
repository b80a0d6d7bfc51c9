#include "methods/first_order.h"

namespace gne {

namespace {
// An unknown near 0 is given this part of its typical size, so that its equation has a size.
constexpr double kTypicalShare = 1e-6;
// Rounding error cannot excuse more than this part of an equation's cap. Else huge multipliers that
// cancel would excuse any residual.
constexpr double kMostNoise = 1e-8;
// Nor more than this part of its size.
constexpr double kMostNoiseBySize = 1e-4;

}  // namespace

WorstEquation FirstOrderTest::find_worst(const ComplementarityProblem& problem,
                                         const Point& point) const {
  WorstEquation worst;
  for (Index k = 0; k < problem.size(); ++k) {
    double left = violation(problem, point, k);
    if (forgiving_) left -= noise_[k];
    if (left > worst.residual * sizes_[k]) worst = {left / sizes_[k], k};
  }
  return worst;
}

WorstEquation FirstOrderTest::measure_sizes(const ComplementarityProblem& problem,
                                            const Point& point, const SparseRows& jacobian) {
  jacobian.extend_magnitudes(magnitudes_);
  sizes_.resize(problem.size());
  for (int row = 0; row < problem.size(); ++row) {
    const double reach = jacobian.row_magnitude(row, magnitudes_.data());
    sizes_[row] = std::abs(point.f[row]) + (std::isfinite(reach) ? reach : 0);
  }
  if (forgiving_ && problem.precision().residual_loss > 1)
    noise_ = noise_.cwiseMin(kMostNoiseBySize * sizes_);
  return find_worst(problem, point);
}

WorstEquation FirstOrderTest::measure(const ComplementarityProblem& problem, const Point& point,
                                      const SparseRows& jacobian) {
  forgiving_ = false;
  magnitudes_.resize(jacobian.pattern->rows());
  magnitudes_.head(problem.size()) = point.z.cwiseAbs();
  return measure_sizes(problem, point, jacobian);
}

WorstEquation FirstOrderTest::measure_to_rounding(ComplementarityProblem& problem,
                                                  const Point& point, const SparseRows& jacobian,
                                                  const Vector& typical) {
  forgiving_ = true;
  noise_ = problem.noise();
  // Differences lose far more than rounding does, so they need a higher floor.
  const double share = kTypicalShare * problem.precision().residual_loss;
  magnitudes_.resize(jacobian.pattern->rows());
  magnitudes_.head(problem.size()) = point.z.cwiseAbs() + share * typical.head(problem.size());
  return measure_sizes(problem, point, jacobian);
}

WorstEquation FirstOrderTest::with_caps(const ComplementarityProblem& problem, const Point& point,
                                        const Vector& caps) {
  sizes_ = sizes_.cwiseMin(caps);
  if (forgiving_) noise_ = noise_.cwiseMin(kMostNoise * problem.precision().residual_loss * caps);
  return find_worst(problem, point);
}

}  // namespace gne
