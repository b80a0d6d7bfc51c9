#include "methods/scalar_search.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/zero.h"

namespace gne {

namespace {

// The grid's offsets from the start, in units of the start's size. They grow slowly between
// 1 / kNearRange and kNearRange, and fast outside.
constexpr double kNearest = 1e-9;
constexpr double kNearestToZero = 1e-14;
constexpr double kNearRange = 1e2;
constexpr double kFarthest = 1e14;
// Two valleys are one if their places agree to this part, or their values to rounding.
constexpr double kSamePlace = 1e-6;
constexpr double kValueRoundings = 50;
constexpr double kBracketRoundings = 500;
constexpr double kGoldenSection = 0.3819660112501051;

struct Sample {
  double at;
  double value;
};

std::vector<double> make_grid(double from, double lower, double upper, bool thorough) {
  const double width = upper - lower;
  const bool has_size = is_usable_size(std::abs(from));
  const double unit = has_size ? std::abs(from) : std::min(1.0, width);
  std::vector<double> grid{from};
  const auto add = [&](double at) {
    if (at >= lower && at <= upper && std::isfinite(at)) grid.push_back(at);
  };
  const double coarse = thorough ? 4 : 30;
  const double fine = thorough ? 1.2 : 2.5;
  const double farthest = kFarthest * std::max(unit, 1.0);
  // An offset that has underflowed would never grow.
  const double nearest =
      std::max((has_size ? kNearest : kNearestToZero) * unit, std::numeric_limits<double>::min());
  for (double offset = nearest; offset < std::min(width, farthest);) {
    add(from - offset);
    add(from + offset);
    const bool near = offset > unit / kNearRange && offset < kNearRange * unit;
    // From a start such as 1e-200, ordinary sizes must still be reached in few steps.
    offset *= near ? fine : coarse * (offset < 1e-20 ? 1e6 : 1);
  }
  for (const double anchor : {lower, upper, 0.0}) {
    add(anchor);
    if (!thorough || !std::isfinite(anchor)) continue;
    double distance = from - anchor;
    for (int k = 0; k < 24; ++k) add(anchor + (distance /= k < 12 ? 2 : 8));
  }
  const int parts = thorough ? 128 : 8;
  for (int k = 1; k < parts && std::isfinite(width); ++k) add(lower + width * k / parts);
  std::sort(grid.begin(), grid.end());
  grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
  return grid;
}

// Golden sections need no smoothness, so they also find kinks and the edge of the feasible set.
Sample refine(const std::function<double(double)>& function, double left, Sample best,
              double right) {
  for (int k = 0;
       k < 80 && !is_lost_in_rounding(right - left, std::abs(best.at), kBracketRoundings); ++k) {
    const bool go_right = right - best.at > best.at - left;
    const double at = best.at + kGoldenSection * ((go_right ? right : left) - best.at);
    const double value = function(at);
    if (value < best.value) {
      (go_right ? left : right) = best.at;
      best = {at, value};
    } else {
      (go_right ? right : left) = at;
    }
  }
  return best;
}

}  // namespace

ScalarMinimum search_scalar(const std::function<double(double)>& function, double from,
                            double lower, double upper, bool thorough) {
  const std::vector<double> grid = make_grid(from, lower, upper, thorough);
  const int last = static_cast<int>(grid.size()) - 1;
  std::vector<double> values(grid.size());
  std::transform(grid.begin(), grid.end(), values.begin(), function);
  std::vector<int> valleys;
  Sample best{from, kInfinity};
  for (int k = 0; k <= last; ++k) {
    if (grid[k] == from) best.value = values[k];
    const bool falls = k == 0 ? values[k] < kInfinity : values[k] < values[k - 1];
    if (falls && (k == last || values[k] <= values[k + 1])) valleys.push_back(k);
  }
  std::stable_sort(valleys.begin(), valleys.end(),
                   [&](int a, int b) { return values[a] < values[b]; });
  // Rounding makes many valleys on the floor of a true one; one of them is enough.
  std::vector<int> refined;
  bool unbounded = false;
  for (const int k : valleys) {
    if (refined.size() >= (thorough ? 6U : 2U)) break;
    const auto is_twin = [&](int other) {
      return std::abs(grid[k] - grid[other]) <= kSamePlace * std::abs(grid[k]) ||
             is_lost_in_rounding(values[k] - values[other], std::abs(values[k]), kValueRoundings);
    };
    if (std::any_of(refined.begin(), refined.end(), is_twin)) continue;
    refined.push_back(k);
    const bool at_far_end = last > 0 && ((k == 0 && lower == -kInfinity && values[0] < values[1]) ||
                                         (k == last && upper == kInfinity));
    Sample sample{grid[k], values[k]};
    if (!at_far_end) {
      sample = refine(function, grid[std::max(k - 1, 0)], sample, grid[std::min(k + 1, last)]);
    }
    if (sample.value < best.value) {
      best = sample;
      unbounded = at_far_end || sample.value == -kInfinity;
    }
  }
  return {best.at, best.value, unbounded};
}

}  // namespace gne
