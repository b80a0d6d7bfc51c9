#include "methods/simplex.h"

#include <cmath>
#include <numeric>

namespace gne {

namespace {
// A result is zero below this part of its terms, and in doubt within kDoubtMargin of that.
constexpr double kCancellation = 1e-11;
constexpr double kDoubtMargin = 10;
constexpr Index kPivotsPerUnknown = 200;
}  // namespace

Simplex::Simplex(const Matrix& m, const Vector& q, SimplexAccount& account)
    : tableau_(m.rows(), m.cols() + 1),
      basic_(m.rows()),
      nonbasic_(m.cols() + 1),
      lower_(Vector::Constant(m.rows() + m.cols(), -kInfinity)),
      upper_(-lower_),
      account_(&account) {
  tableau_ << m.cast<Real>(), q.cast<Real>();
  std::iota(basic_.begin(), basic_.end(), m.cols());
  std::iota(nonbasic_.begin(), nonbasic_.end(), 0);
  nonbasic_.back() = lower_.size();
  values_.setZero(lower_.size() + 1);
  values_[lower_.size()] = 1;
}

void Simplex::tighten(Index unknown, double lower, double upper) {
  lower_[unknown] = std::max(lower_[unknown], lower);
  upper_[unknown] = std::min(upper_[unknown], upper);
  values_[unknown] =
      std::min<Real>(std::max<Real>(values_[unknown], lower_[unknown]), upper_[unknown]);
}

// Whether `result`, which came from terms of this size, is only their rounding error.
bool Simplex::is_lost(Real result, Real size) {
  if (result == 0) return true;
  const Real threshold = kCancellation * size;
  if (std::abs(result) > kDoubtMargin * threshold) return false;
  if (kDoubtMargin * std::abs(result) > threshold) account_->has_doubt = true;
  return std::abs(result) <= threshold;
}

void Simplex::update_basic_values() {
  for (Index row = 0; row < tableau_.rows(); ++row) {
    Real value = 0;
    Real size = 0;
    for (Index column = 0; column < tableau_.cols(); ++column) {
      const Real term = tableau_(row, column) * values_[nonbasic_[column]];
      value += term;
      size += std::abs(term);
    }
    const Index unknown = basic_[row];
    for (const double target : {0.0, lower_[unknown], upper_[unknown]}) {
      if (std::isfinite(target) && is_lost(value - target, size)) value = target;
    }
    values_[unknown] = value;
  }
  account_->work += static_cast<double>(tableau_.size());
}

bool Simplex::can_move(Index unknown, Real direction) const {
  return direction > 0 ? values_[unknown] < upper_[unknown]
                       : direction < 0 && values_[unknown] > lower_[unknown];
}

// The column of the first unknown that can move so as to gain, or -1.
Index Simplex::entering_column(const Eigen::Matrix<Real, 1, Eigen::Dynamic>& gains) const {
  Index best = -1;
  for (Index column = 0; column + 1 < tableau_.cols(); ++column) {
    if (!can_move(nonbasic_[column], gains[column])) continue;
    if (best < 0 || nonbasic_[column] < nonbasic_[best]) best = column;
  }
  return best;
}

void Simplex::pivot(Index row, Index column) {
  const Real entry = tableau_(row, column);
  tableau_(row, column) = -1;
  tableau_.row(row) /= -entry;
  for (Index other = 0; other < tableau_.rows(); ++other) {
    const Real factor = tableau_(other, column);
    if (other == row || factor == 0) continue;
    tableau_(other, column) = 0;
    for (Index k = 0; k < tableau_.cols(); ++k) {
      const Real change = factor * tableau_(row, k);
      const Real sum = tableau_(other, k) + change;
      tableau_(other, k) = is_lost(sum, std::abs(change)) ? 0 : sum;
    }
  }
  std::swap(basic_[row], nonbasic_[column]);
  account_->work += static_cast<double>(tableau_.size());
}

// Only rounding can make a program run this long.
bool Simplex::allow_pivot(Index count) {
  if (count < kPivotsPerUnknown * lower_.size()) return true;
  account_->has_doubt = true;
  return false;
}

bool Simplex::make_feasible() {
  if ((lower_.array() > upper_.array()).any()) return false;
  for (Index count = 0; allow_pivot(count); ++count) {
    update_basic_values();
    Index row = -1;
    for (Index k = 0; k < tableau_.rows(); ++k) {
      const Index unknown = basic_[k];
      if (values_[unknown] >= lower_[unknown] && values_[unknown] <= upper_[unknown]) continue;
      if (row < 0 || unknown < basic_[row]) row = k;
    }
    if (row < 0) return true;
    const Index leaving = basic_[row];
    const bool is_low = values_[leaving] < lower_[leaving];
    const Index column = entering_column(Real(is_low ? 1 : -1) * tableau_.row(row));
    if (column < 0) return false;
    values_[leaving] = is_low ? lower_[leaving] : upper_[leaving];
    pivot(row, column);
  }
  return false;
}

std::optional<Vector> Simplex::maximise(const Vector& weights) {
  const auto weight_of = [&](Index unknown) -> Real {
    return unknown < weights.size() ? weights[unknown] : 0;
  };
  Eigen::Matrix<Real, 1, Eigen::Dynamic> gains(tableau_.cols());
  for (Index count = 0; allow_pivot(count); ++count) {
    for (Index column = 0; column < tableau_.cols(); ++column) {
      Real gain = weight_of(nonbasic_[column]);
      Real size = std::abs(gain);
      for (Index row = 0; row < tableau_.rows(); ++row) {
        const Real term = weight_of(basic_[row]) * tableau_(row, column);
        gain += term;
        size += std::abs(term);
      }
      gains[column] = is_lost(gain, size) ? 0 : gain;
    }
    account_->work += static_cast<double>(tableau_.size());
    const Index column = entering_column(gains);
    if (column < 0) break;

    // The unknown that meets its bound first; its row is -1 if it is the entering one.
    const Real direction = gains[column] > 0 ? 1 : -1;
    Real shortest = kInfinity;
    Index blocking = -1;
    Index blocking_row = -1;
    double stop = 0;
    for (Index row = -1; row < tableau_.rows(); ++row) {
      const Index unknown = row < 0 ? nonbasic_[column] : basic_[row];
      const Real rate = row < 0 ? direction : direction * tableau_(row, column);
      const double bound = rate > 0 ? upper_[unknown] : lower_[unknown];
      if (rate == 0 || !std::isfinite(bound)) continue;
      const Real length = (bound - values_[unknown]) / rate;
      if (length > shortest || (length == shortest && unknown > blocking)) continue;
      shortest = length;
      blocking = unknown;
      blocking_row = row;
      stop = bound;
    }
    if (blocking < 0) {
      Vector ray = Vector::Zero(lower_.size());
      ray[nonbasic_[column]] = 1;
      for (Index row = 0; row < tableau_.rows(); ++row) {
        ray[basic_[row]] = static_cast<double>(tableau_(row, column));
      }
      return ray / static_cast<double>(gains[column]);
    }
    values_[blocking] = stop;
    if (blocking_row >= 0) pivot(blocking_row, column);
    update_basic_values();
  }
  return std::nullopt;
}

}  // namespace gne
