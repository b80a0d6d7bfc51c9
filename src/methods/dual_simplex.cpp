#include "methods/dual_simplex.h"

#include <numeric>

namespace gne {

namespace {

constexpr double kFeasibility = 1e-12;
constexpr double kSmallestPivot = 1e-9;
// An entry of the tableau below this is what rounding has left of a 0.
constexpr double kTableauNoise = 1e-11;
// A sum this far below the sizes of its terms may be 0.
constexpr double kDualCancellation = 1e-13;
constexpr int kDualPivotsPerUnknown = 10;

}  // namespace

DualSimplex::DualSimplex(Vector costs, std::vector<Interval> box,
                         const std::vector<Interval>& reach, const Vector& units)
    : costs_(std::move(costs)), box_(std::move(box)), nonbasic_(box_.size()), reduced_(costs_) {
  std::iota(nonbasic_.begin(), nonbasic_.end(), 0);
  for (Index j = 0; j < costs_.size(); ++j) {
    const double size = units.size() > 0 ? units[j] : reach[j].width();
    const double unit = size > 0 ? size : 1;
    const double lower = reach[j].lower / unit;
    const double upper = reach[j].upper / unit;
    const double cheapest = costs_[j] < 0 ? upper : lower;
    unknowns_.push_back(
        {lower, upper, std::isfinite(cheapest) ? cheapest : std::min(upper, 0.0), unit});
    reduced_[j] *= unit;
  }
}

void DualSimplex::add_row(LinearForm form, bool is_equality, double tolerance) {
  double unit = std::numeric_limits<double>::min();
  for (const auto [j, weight] : form.entries) {
    unit = std::max(unit, std::abs(weight) * unknowns_[j].unit);
  }
  Vector scaled = Vector::Zero(static_cast<Index>(unknowns_.size()));
  double value = form.constant / unit;
  for (const auto [j, weight] : form.entries) {
    scaled[j] = weight * unknowns_[j].unit / unit;
    value += scaled[j] * unknowns_[j].value;
  }
  Vector tableau(costs_.size());
  for (Index k = 0; k < tableau.size(); ++k) tableau[k] = scaled[nonbasic_[k]];
  for (const Row& row : rows_) {
    if (scaled[row.basic] != 0) tableau += scaled[row.basic] * row.tableau;
  }
  rows_.push_back({std::move(form), is_equality, tolerance, std::move(tableau),
                   static_cast<int>(unknowns_.size())});
  unknowns_.push_back({is_equality ? 0 : -kInfinity, 0, value, unit});
}

int DualSimplex::most_violated_row() const {
  int worst = -1;
  double largest = kFeasibility;
  for (int r = 0; r < static_cast<int>(rows_.size()); ++r) {
    const Unknown& basic = unknowns_[rows_[r].basic];
    const double violation = std::max(basic.lower - basic.value, basic.value - basic.upper);
    if (violation > largest) {
      largest = violation;
      worst = r;
    }
  }
  return worst;
}

void DualSimplex::move(int column, double step) {
  unknowns_[nonbasic_[column]].value += step;
  for (const Row& row : rows_) unknowns_[row.basic].value += step * row.tableau[column];
}

// Unknowns remove the excess in the order of what that costs. Those that cannot finish the job go
// to their other bound, and the one that can is returned; or -1.
int DualSimplex::entering_column(const Row& row, double excess) {
  struct Candidate {
    double ratio;
    double size;
    int column;
  };
  const auto side_of = [&](int column) {
    return (excess > 0) == (row.tableau[column] > 0) ? -1 : 1;
  };
  const auto end_of = [&](int column) {
    const Unknown& unknown = unknowns_[nonbasic_[column]];
    return side_of(column) > 0 ? unknown.upper : unknown.lower;
  };
  std::vector<Candidate> heap;
  for (int k = 0; k < static_cast<int>(nonbasic_.size()); ++k) {
    const double size = std::abs(row.tableau[k]);
    if (size > kSmallestPivot && unknowns_[nonbasic_[k]].value != end_of(k)) {
      heap.push_back({std::max(0.0, side_of(k) * reduced_[k]) / size, size, k});
    }
  }
  const auto is_later = [](const Candidate& a, const Candidate& b) {
    return std::tie(a.ratio, b.size, a.column) > std::tie(b.ratio, a.size, b.column);
  };
  std::make_heap(heap.begin(), heap.end(), is_later);
  for (double left = std::abs(excess); !heap.empty(); heap.pop_back()) {
    std::pop_heap(heap.begin(), heap.end(), is_later);
    const int column = heap.back().column;
    Unknown& unknown = unknowns_[nonbasic_[column]];
    const double other = end_of(column);
    left -= heap.back().size * std::abs(other - unknown.value);
    if (left <= kFeasibility) return column;

    move(column, other - unknown.value);
    unknown.value = other;
  }
  return -1;
}

double DualSimplex::pivot(int row, int column) {
  Vector& solved = rows_[row].tableau;
  const double entry = solved[column];
  solved /= -entry;
  solved[column] = 1 / entry;
  double work = 0;
  const auto eliminate = [&](Vector& other) {
    const double factor = other[column];
    if (factor == 0) return;
    other[column] = 0;
    other += factor * solved;
    work += static_cast<double>(other.size());
  };
  for (Row& other : rows_) {
    if (&other != &rows_[row]) eliminate(other.tableau);
  }
  eliminate(reduced_);
  std::swap(rows_[row].basic, nonbasic_[column]);
  return work;
}

bool DualSimplex::solve(Budget& budget) {
  hopeless_row_ = -1;
  const double work = 4 * static_cast<double>(unknowns_.size());
  for (std::size_t count = 0;
       count < kDualPivotsPerUnknown * unknowns_.size() && budget.spend(work); ++count) {
    const int row = most_violated_row();
    if (row < 0) return true;
    Unknown& leaving = unknowns_[rows_[row].basic];
    const double target = std::clamp(leaving.value, leaving.lower, leaving.upper);
    const int column = entering_column(rows_[row], leaving.value - target);
    if (column < 0) {
      hopeless_row_ = row;
      break;
    }
    move(column, (target - leaving.value) / rows_[row].tableau[column]);
    leaving.value = target;
    budget.spend(pivot(row, column));
  }
  return false;
}

Vector DualSimplex::point() const {
  Vector x(costs_.size());
  for (Index j = 0; j < x.size(); ++j) {
    x[j] = box_[j].nearest(unknowns_[j].value * unknowns_[j].unit);
  }
  return x;
}

// Of the rows, from the slopes of something in the unknowns that are not basic.
Vector DualSimplex::multipliers(const Vector& slopes) const {
  Vector result = Vector::Zero(static_cast<Index>(rows_.size()));
  for (Index k = 0; k < slopes.size(); ++k) {
    const Index row = nonbasic_[k] - costs_.size();
    if (row >= 0) result[row] = -slopes[k] / unknowns_[nonbasic_[k]].unit;
  }
  return result;
}

DualBound DualSimplex::lagrangian(Vector costs, const Vector& multipliers) const {
  Vector sizes = costs.cwiseAbs();
  double value = 0;
  double size = 0;
  for (Index r = 0; r < multipliers.size(); ++r) {
    const Row& row = rows_[r];
    const double price = multipliers[r];
    if (price == 0 || (price < 0 && !row.is_equality)) continue;
    value += price * row.form.constant - std::abs(price) * row.tolerance;
    size += std::abs(price * row.form.constant);
    for (const auto [j, weight] : row.form.entries) {
      costs[j] += price * weight;
      sizes[j] += std::abs(price * weight);
    }
  }
  for (Index j = 0; j < costs.size(); ++j) {
    double end = costs[j] < 0 ? box_[j].upper : box_[j].lower;
    if (std::isinf(end) && std::abs(costs[j]) <= kDualCancellation * sizes[j]) {
      costs[j] = 0;
      end = box_[j].nearest(unknowns_[j].value * unknowns_[j].unit);
    }
    value += costs[j] * end;
    size += sizes[j] * std::abs(end);
  }
  value -= 16 * kEpsilon * size;
  return {std::isfinite(value) ? value : -kInfinity, std::move(costs)};
}

DualBound DualSimplex::bound() const {
  if (hopeless_row_ >= 0) {
    const Row& row = rows_[hopeless_row_];
    const Unknown& basic = unknowns_[row.basic];
    const double side = basic.value > basic.upper ? 1 : -1;
    // Noise in the ray would meet some infinite end of the box, and spoil the proof.
    Vector ray =
        multipliers((row.tableau.array().abs() > kTableauNoise).select(side * row.tableau, 0));
    if (row.basic >= costs_.size()) ray[row.basic - costs_.size()] = side / basic.unit;
    if (lagrangian(Vector::Zero(costs_.size()), ray).value > 0) return {kInfinity, {}};
  }
  return lagrangian(costs_, multipliers());
}

}  // namespace gne
