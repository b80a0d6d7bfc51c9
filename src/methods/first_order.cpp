#include "methods/first_order.h"

namespace gne {

namespace {
constexpr double kTypicalShare = 1e-6;
// Noise cannot excuse more than this part of an equation's cap: cancelling multipliers make
// plenty of it.
constexpr double kMostExactNoise = 1e-8;
constexpr double kMostNumericalNoise = 1e-5;
}  // namespace

WorstEquation FirstOrderTest::find_worst(const Model& model, const Point& point) const {
  WorstEquation worst;
  for (Index k = 0; k < model.size(); ++k) {
    double left = violation(model, point, k);
    if (forgiving_) left -= noise_[k];
    if (left > worst.residual * sizes_[k]) worst = {left / sizes_[k], k};
  }
  return worst;
}

WorstEquation FirstOrderTest::measure_sizes(const Model& model, const Point& point,
                                            const SparseRows& jacobian) {
  jacobian.extend_magnitudes(magnitudes_);
  sizes_.resize(model.size());
  for (int row = 0; row < model.size(); ++row) {
    const double reach = jacobian.row_magnitude(row, magnitudes_.data());
    sizes_[row] = std::abs(point.f[row]) + (std::isfinite(reach) ? reach : 0);
  }
  if (forgiving_ && !model.is_exact()) noise_ = noise_.cwiseMin(10 * kMostNumericalNoise * sizes_);
  return find_worst(model, point);
}

WorstEquation FirstOrderTest::measure(const Model& model, const Point& point,
                                      const SparseRows& jacobian) {
  forgiving_ = false;
  magnitudes_.resize(jacobian.pattern->rows());
  magnitudes_.head(model.size()) = point.z.cwiseAbs();
  return measure_sizes(model, point, jacobian);
}

WorstEquation FirstOrderTest::measure_to_rounding(Model& model, const Point& point,
                                                  const SparseRows& jacobian,
                                                  const Vector& typical) {
  forgiving_ = true;
  noise_ = model.noise();
  // Differences lose far more than rounding does, so they need a higher floor.
  const double share = model.is_exact() ? kTypicalShare : 1e3 * kTypicalShare;
  magnitudes_.resize(jacobian.pattern->rows());
  magnitudes_.head(model.size()) = point.z.cwiseAbs() + share * typical.head(model.size());
  return measure_sizes(model, point, jacobian);
}

WorstEquation FirstOrderTest::with_caps(const Model& model, const Point& point,
                                        const Vector& caps) {
  sizes_ = sizes_.cwiseMin(caps);
  if (forgiving_)
    noise_ = noise_.cwiseMin((model.is_exact() ? kMostExactNoise : kMostNumericalNoise) * caps);
  return find_worst(model, point);
}

}  // namespace gne
