#include "analysis/outer/goals.h"

#include "core/spread.h"
#include "problem/differences.h"

namespace gne {

namespace {
constexpr double kRelativeStep = 1e-5;
}  // namespace

Vector FitGoal::errors(const Sample& sample, Index column) const {
  const auto seen = observed_.col(column).array();
  return seen.isNaN().select(0, sample.equilibria[column].head(seen.size()).array() - seen);
}

void FitGoal::evaluate(Sample& sample) {
  sample.value = 0;
  for (Index column = 0; column < observed_.cols(); ++column) {
    sample.value += errors(sample, column).squaredNorm() / 2;
  }
}

void FitGoal::differentiate(Sample& sample, const std::vector<Matrix>& moves, const Vector& unit,
                            double precision) {
  sample.gradient.setZero(unit.size());
  sample.curvature.setZero(unit.size(), unit.size());
  sample.row_slopes.resize(0, unit.size());
  sample.noise = 0;
  for (Index column = 0; column < observed_.cols(); ++column) {
    const Vector is_seen = (!observed_.col(column).array().isNaN()).cast<double>();
    const Matrix slopes = is_seen.asDiagonal() * moves[column];
    const Vector error = errors(sample, column);
    sample.gradient += slopes.transpose().lazyProduct(error);
    sample.curvature += slopes.transpose().lazyProduct(slopes);
    const Vector x = sample.equilibria[column].head(error.size());
    const Vector doubt = precision * (x.cwiseAbs().cwiseProduct(is_seen) + error.cwiseAbs() +
                                      slopes.cwiseAbs().lazyProduct(unit));
    sample.noise += doubt.dot(error.cwiseAbs() + 1e3 * doubt);
  }
}

Vector FunctionGoal::call(const Vector& x, const Vector& at) const {
  return function_(x.cwiseMax(layout_.lower).cwiseMin(layout_.upper),
                   at.cwiseMax(lower_).cwiseMin(upper_));
}

void FunctionGoal::evaluate(Sample& sample) {
  const Vector values = call(sample.equilibria[0].head(layout_.variables()), sample.at);
  sample.value = values[0];
  sample.rows = values.tail(values.size() - 1);
}

void FunctionGoal::differentiate(Sample& sample, const std::vector<Matrix>& moves,
                                 const Vector& unit, double precision) {
  const Vector x = sample.equilibria[0].head(layout_.variables());
  Vector centre(1 + sample.rows.size());
  centre << sample.value, sample.rows;

  // The size of each function's terms, which cancel in a constraint that binds.
  Vector sizes = centre.cwiseAbs();
  for (const double shake : {kRelativeStep, -kRelativeStep}) {
    const auto shaken = [shake](const Vector& values, const Vector& size) -> Vector {
      return values + Vector::NullaryExpr(values.size(), [&](Index j) {
               return shake * size[j] * wobble(j + (shake > 0 ? 0 : values.size()));
             });
    };
    for (const Vector& moved : {call(shaken(x, x), sample.at), call(x, shaken(sample.at, unit))}) {
      const Eigen::ArrayXd change = (moved - centre).cwiseAbs() / kRelativeStep;
      sizes = change.isFinite().select(change.max(sizes.array()), sizes);
    }
  }

  Matrix slopes(centre.size(), unit.size());
  for (Index k = 0; k < unit.size(); ++k) {
    const auto move = moves[0].col(k);
    double below = sample.at[k] - lower_[k];
    double above = upper_[k] - sample.at[k];
    double step = kRelativeStep * unit[k];
    for (Index j = 0; j < x.size(); ++j) {
      // A move that is only rounding is cut off at the bound instead.
      if (std::abs(move[j]) * unit[k] <= 1e3 * precision * std::abs(x[j]) || move[j] == 0) continue;
      const double down = (x[j] - layout_.lower[j]) / std::abs(move[j]);
      const double up = (layout_.upper[j] - x[j]) / std::abs(move[j]);
      below = std::min(below, move[j] > 0 ? down : up);
      above = std::min(above, move[j] > 0 ? up : down);
    }
    const auto along = [&](double change) {
      return call(x + change * move, sample.at + change * Vector::Unit(unit.size(), k));
    };
    // A shorter step that disagrees, or bends as much, shows a kink within the longer one.
    Vector bend;
    Vector slope = vector_slope(along, 0, centre, {step, false, below, above}, &bend);
    for (int shrink = 0; shrink < 5; ++shrink) {
      step /= 16;
      Vector fine_bend;
      const Vector fine = vector_slope(along, 0, centre, {step, false, below, above}, &fine_bend);
      const Vector allowed =
          bend.cwiseAbs() / 4 + 1e-5 * slope.cwiseAbs() + (1e3 * kEpsilon / step) * sizes;
      const Vector doubt = (25 * (fine - slope).cwiseAbs()).cwiseMax(fine_bend.cwiseAbs());
      if ((doubt.array() <= allowed.array()).all()) break;
      slope = fine;
      bend = fine_bend;
    }
    slopes.col(k) = slope;
  }

  sample.gradient = slopes.row(0);
  sample.noise = precision * sizes[0];
  const Index rows = sample.rows.size();
  sample.row_noise = 100 * precision * sizes.tail(rows);
  sample.row_slopes = slopes.bottomRows(rows);
  // A row that the players themselves keep at zero has no slope but noise.
  for (Index row = 0; row < rows; ++row) {
    const double change = sample.row_slopes.row(row).cwiseAbs().dot(unit);
    if (change <= 0.1 * std::sqrt(precision) * sizes[1 + row]) sample.row_slopes.row(row).setZero();
  }
}

}  // namespace gne
