#include "certify/coordinate_search.h"

#include "methods/scalar_search.h"

namespace gne {

namespace {

// Scans take time that grows as the square of the variables, and transfers as the cube.
constexpr Index kMostScanned = 300;
constexpr Index kMostFinelyScanned = 12;
constexpr Index kMostRows = 5000;
constexpr int kMostTransfers = 5000;
constexpr int kTransferParts = 8;

}  // namespace

double CoordinateSearch::evaluate(const Vector& point) {
  if (++calls_ % 64 == 0) poll_();
  return problem_.evaluate(point, 0, rows_);
}

bool CoordinateSearch::is_gain(double cost) const {
  return cost < best_cost_ - 1e-9 * std::abs(best_cost_);
}

ConstrainedMinimum CoordinateSearch::scan(const Vector& from, Index j, bool thorough) {
  const Layout& layout = problem_.layout();
  Vector point = from;
  const auto feasible_cost = [&](double at) {
    point[j] = at;
    const double cost = evaluate(point);
    return !std::isnan(cost) && (rows_.array() <= targets_.array()).all() ? cost : kInfinity;
  };
  const ScalarMinimum found =
      search_scalar(feasible_cost, from[j], layout.lower[j], layout.upper[j], thorough);
  point[j] = found.at;
  return {point, found.value, found.value < kInfinity, found.unbounded};
}

void CoordinateSearch::scan_each(bool thorough) {
  for (Index j = 0; j < best_.size(); ++j) {
    ConstrainedMinimum found = scan(best_, j, thorough);
    if (!is_gain(found.cost)) continue;
    best_ = std::move(found.at);
    best_cost_ = found.cost;
    if (found.unbounded) return;
  }
}

// Shifts the use of a row between two variables, whose slopes in it are given.
void CoordinateSearch::transfer(Index j, double slope_j, Index k, double slope_k) {
  const Layout& layout = problem_.layout();
  const Vector from = best_;
  double low = -kInfinity;
  double high = kInfinity;
  for (const auto& [variable, slope] : {std::pair{j, slope_j}, std::pair{k, -slope_k}}) {
    const double down = slope * (layout.lower[variable] - from[variable]);
    const double up = slope * (layout.upper[variable] - from[variable]);
    low = std::max(low, std::min(down, up));
    high = std::min(high, std::max(down, up));
  }
  const double in_use = std::abs(slope_j * from[j]) + std::abs(slope_k * from[k]);
  if (!std::isfinite(low)) low = -in_use;
  if (!std::isfinite(high)) high = in_use;
  Vector point = from;
  for (int part = 0; part <= kTransferParts && low < high; ++part) {
    const double amount = low + (high - low) * part / kTransferParts;
    point[j] = std::clamp(from[j] + amount / slope_j, layout.lower[j], layout.upper[j]);
    point[k] = std::clamp(from[k] - amount / slope_k, layout.lower[k], layout.upper[k]);
    const double cost = evaluate(point);
    bool is_better = is_gain(cost);
    for (int row = 0; row < rows_.size() && is_better; ++row) {
      is_better = layout.violation(row, rows_[row] - targets_[row]) <= allowance_[row];
    }
    if (!is_better) continue;
    best_ = point;
    best_cost_ = cost;
  }
}

// Where a budget binds, a variable can rise only if another falls.
void CoordinateSearch::make_transfers() {
  const Layout& layout = problem_.layout();
  evaluate(best_);
  const Vector here = rows_;
  Matrix slopes = Matrix::Zero(here.size(), best_.size());
  Vector point = best_;
  for (Index j = 0; j < point.size(); ++j) {
    const double step = 1e-3 * (best_[j] != 0 ? std::abs(best_[j]) : best_.cwiseAbs().maxCoeff());
    point[j] =
        std::max(layout.lower[j], best_[j] + (best_[j] + step <= layout.upper[j] ? step : -step));
    evaluate(point);
    if (point[j] != best_[j]) slopes.col(j) = (rows_ - here) / (point[j] - best_[j]);
    point[j] = best_[j];
  }
  slopes = slopes.array().isFinite().select(slopes, 0);
  allowance_ = 1e-8 * slopes.cwiseAbs().lazyProduct(best_.cwiseAbs());
  int transfers = 0;
  for (int row = 0; row < here.size(); ++row) {
    if (std::abs(here[row] - targets_[row]) > allowance_[row]) continue;
    for (Index j = 0; j < point.size(); ++j) {
      for (Index k = 0; k < j && slopes(row, j) != 0; ++k) {
        if (slopes(row, k) == 0) continue;
        if (++transfers > kMostTransfers) return;
        transfer(j, slopes(row, j), k, slopes(row, k));
      }
    }
  }
}

Vector CoordinateSearch::improve(const Vector& from, bool thorough) {
  if (from.size() == 1 || from.size() > (thorough ? kMostScanned : kMostFinelyScanned)) return from;
  best_ = from;
  best_cost_ = evaluate(from);
  if (!problem_.layout().has_equality()) scan_each(thorough && from.size() <= kMostFinelyScanned);
  if (rows_.size() > 0 && rows_.size() <= kMostRows) make_transfers();
  return best_;
}

}  // namespace gne
