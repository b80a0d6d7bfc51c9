#include "solve/table/reply_polytope.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gne {

namespace {

// Payoffs that agree to this share of their range are as good as equal.
constexpr double kHarmlessTie = 1e-10;
// A path computes its dictionary anew this often, so that rounding errors do not pile up.
constexpr int kPivotsBetweenFreshStarts = 100;

}  // namespace

ReplyPolytope::ReplyPolytope(const PayoffTable& table, int player)
    : first_own_(player == 0 ? 0 : static_cast<int>(table[0].rows())),
      first_rival_(player == 0 ? static_cast<int>(table[0].rows()) : 0) {
  // A constant added to a column of R changes no best reply, and a factor only rescales its z.
  Matrix rival = table[1 - player];
  rival.rowwise() -= rival.colwise().minCoeff().eval();
  units_ = rival.colwise().maxCoeff();
  units_ = (units_.array() > 0).select(units_, units_.maxCoeff() > 0 ? units_.maxCoeff() : 1);
  origin_.setOnes(rival.rows(), rival.cols() + 1);
  origin_.leftCols(rival.cols()) += rival * units_.cwiseInverse().asDiagonal();
  basic_.resize(rival.rows());
  held_.resize(rival.cols());
  std::iota(held_.begin(), held_.end(), first_own_);
  move_to(held_);
}

void ReplyPolytope::move_to(const std::vector<int>& basis) {
  is_wanted_.assign(basic_.size() + held_.size(), false);
  for (const int label : basis) is_wanted_[label] = true;
  dictionary_ = origin_;
  std::iota(basic_.begin(), basic_.end(), first_rival_);
  std::iota(held_.begin(), held_.end(), first_own_);
  noise_ = 16 * kEpsilon;
  pivots_since_fresh_ = 0;
  for (Index column = 0; column < units_.size(); ++column) {
    if (is_wanted_[held_[column]]) continue;
    Index best = -1;
    for (Index row = 0; row < dictionary_.rows(); ++row) {
      if (!is_wanted_[basic_[row]]) continue;
      if (best < 0 || std::abs(dictionary_(row, column)) > std::abs(dictionary_(best, column))) {
        best = row;
      }
    }
    pivot(best, column);
  }
  sizes_ = dictionary_.cwiseAbs().colwise().maxCoeff();
}

void ReplyPolytope::pivot(Index row, Index column) {
  const double inverse = 1 / dictionary_(row, column);
  dictionary_(row, column) = 1;
  dictionary_.row(row) *= inverse;
  double largest = 1;
  for (Index other = 0; other < dictionary_.rows(); ++other) {
    const double factor = dictionary_(other, column);
    if (other == row || factor == 0) continue;
    dictionary_(other, column) = 0;
    dictionary_.row(other) -= factor * dictionary_.row(row);
    largest = std::max(largest, std::abs(factor));
  }
  noise_ += 16 * kEpsilon * largest * std::max(1.0, std::abs(inverse));
  std::swap(basic_[row], held_[column]);
}

int ReplyPolytope::sign_of(double value, double size) {
  if (std::abs(value) > noise_ * size) return value > 0 ? 1 : -1;
  has_doubt_ = has_doubt_ || !(std::abs(value) <= kHarmlessTie * size);
  return 0;
}

// Compares the two ratios for the right-hand sides, and then as if each of the rival's inequalities
// in turn were loosened by an ever smaller amount.
bool ReplyPolytope::blocks_sooner(Index row, Index other, Index column) {
  const double mine = dictionary_(row, column);
  const double theirs = dictionary_(other, column);
  const auto compare = [&](Index k) {
    const double a = dictionary_(row, k);
    const double b = dictionary_(other, k);
    return sign_of(a * theirs - b * mine,
                   sizes_[k] * (mine + theirs) + sizes_[column] * (std::abs(a) + std::abs(b)));
  };
  int order = compare(units_.size());
  for (int label = first_rival_; order == 0; ++label) {
    if (label == basic_[row] || label == basic_[other]) return label == basic_[other];
    if (label == first_rival_ + dictionary_.rows()) return mine > theirs;
    const auto place = std::find(held_.begin(), held_.end(), label);
    if (place != held_.end()) order = compare(place - held_.begin());
  }
  return order < 0;
}

Index ReplyPolytope::blocking_row(Index column) {
  Index best = -1;
  for (Index row = 0; row < dictionary_.rows(); ++row) {
    if (sign_of(dictionary_(row, column), sizes_[column]) <= 0) continue;
    if (best < 0 || blocks_sooner(row, best, column)) best = row;
  }
  has_doubt_ = has_doubt_ || best < 0;
  return best;
}

int ReplyPolytope::release(int label) {
  if (++pivots_since_fresh_ > kPivotsBetweenFreshStarts) move_to(held_);
  const Index column = std::find(held_.begin(), held_.end(), label) - held_.begin();
  const Index row = blocking_row(column);
  const int blocking = label_of(row);
  if (row < 0) return blocking;
  pivot(row, column);
  sizes_ = dictionary_.cwiseAbs().colwise().maxCoeff();
  return blocking;
}

std::vector<int> ReplyPolytope::also_tight() {
  std::vector<int> labels;
  for (Index row = 0; row < dictionary_.rows(); ++row) {
    const int sign = sign_of(dictionary_(row, units_.size()), sizes_[units_.size()]);
    if (sign == 0) labels.push_back(basic_[row]);
    has_doubt_ = has_doubt_ || sign < 0;
  }
  return labels;
}

Vector ReplyPolytope::strategy() const {
  Vector weights = Vector::Zero(units_.size());
  for (Index row = 0; row < dictionary_.rows(); ++row) {
    const Index action = basic_[row] - first_own_;
    const double value = dictionary_(row, units_.size());
    if (action < 0 || action >= units_.size() || value <= noise_) continue;
    weights[action] = value / units_[action];
  }
  return weights.sum() > 0 ? Vector(weights / weights.sum()) : weights;
}

}  // namespace gne
