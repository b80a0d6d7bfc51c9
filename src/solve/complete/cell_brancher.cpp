#include "solve/complete/cell_brancher.h"

#include <array>

#include "problem/starts.h"

namespace gne {

namespace {

// Rounding blurs a double root over more than this relative width.
constexpr double kFinestCell = 1e-9;
// A value counts as at least this share of its variable's scale.
constexpr double kLeastShareOfScale = 1e-3;
// Beside a region that is left, cells are split down to this share of its size, so that a
// continuum is covered in a number of steps that grows with the logarithm of its length.
constexpr double kShareOfLeft = 1.0 / 8;
constexpr double kCoarsestCell = 1.0 / 16;
// Off the middle, since roots are often round numbers, and one on a cut is found twice.
constexpr double kCut = 0.4921;
constexpr double kVast = 16;
// A total is split first, until its relative width is this over the number of variables.
constexpr double kNarrowTotal = 0.3;

}  // namespace

CellBrancher::CellBrancher(const Conditions& conditions)
    : conditions_(conditions),
      variables_(conditions.variables()),
      scales_(default_start(*conditions.layout).cwiseAbs()) {
  for (int j = 0; j < variables_; ++j) {
    const Interval bounds{conditions.layout->lower[j], conditions.layout->upper[j]};
    if (bounds.is_finite()) scales_[j] = bounds.magnitude();
    if (!(scales_[j] > 0)) scales_[j] = 1;
  }
  if (conditions.totals.empty()) return;
  Box start = conditions.whole.box;
  for (int j = 0; j < variables_; ++j) start[j] = exactly(start[j].nearest(scales_[j] / 2));
  const NodeRanges sums = find_ranges(conditions.graph, start);
  scales_.conservativeResize(conditions.graph.inputs());
  for (const Conditions::Total& total : conditions.totals) {
    const double size = sums[total.sum].magnitude();
    scales_[total.input] = size > 0 && size < kInfinity ? size : 1;
  }
}

int CellBrancher::open_case(const Cell& cell, const Contractor& contractor, bool jumps_only) const {
  for (int k = static_cast<int>(conditions_.thresholds.size()) - 1; k >= 0; --k) {
    if (jumps_only && !conditions_.thresholds[k].jumps) continue;
    if (!is_decided(cell.signs[variables_ + k]) && contractor.is_surely_used(k)) {
      return variables_ + k;
    }
  }
  for (int j = 0; j < variables_ && !jumps_only; ++j) {
    if (!is_decided(cell.signs[j])) return j;
  }
  return -1;
}

double CellBrancher::relative_width(Interval range, int variable) const {
  return (range.upper / 2 - range.lower / 2) /
         (range.magnitude() / 2 + kLeastShareOfScale * scales_[variable]);
}

double CellBrancher::size_of(const Box& box) const {
  double size = 0;
  for (int j = 0; j < variables_; ++j) size = std::max(size, relative_width(box[j], j));
  return size;
}

bool CellBrancher::are_adjacent(const Box& a, const Box& b) const {
  for (int j = 0; j < variables_; ++j) {
    const double gap = std::max(a[j].lower - b[j].upper, b[j].lower - a[j].upper);
    const double unit = absolute(a[j]).lower + kLeastShareOfScale * scales_[j];
    if (gap > std::max(100 * kFinestCell * unit, std::min(a[j].width(), b[j].width())))
      return false;
  }
  return true;
}

bool CellBrancher::is_too_small(const Cell& cell) const {
  const double size = size_of(cell.box);
  const auto absorbs = [&](const Box& region) {
    return size <= kShareOfLeft * size_of(region) && are_adjacent(cell.box, region);
  };
  return size <= kFinestCell ||
         (size <= kCoarsestCell && std::any_of(left_.rbegin(), left_.rend(), absorbs));
}

void CellBrancher::leave(const Box& box) {
  Box merged(box.begin(), box.begin() + variables_);
  for (std::size_t k = left_.size(); k-- > 0;) {
    if (!are_adjacent(merged, left_[k])) continue;
    for (int j = 0; j < variables_; ++j) merged[j] = hull(merged[j], left_[k][j]);
    left_.erase(left_.begin() + static_cast<std::ptrdiff_t>(k));
    k = left_.size();
  }
  left_.push_back(std::move(merged));
}

// Whether the range spans orders of magnitude beyond its variable's scale.
bool CellBrancher::is_vast(Interval range, int variable) const {
  return range.magnitude() / kVast > std::max(scales_[variable], absolute(range).lower / 4);
}

// Its input, or -1. An endless tail waits for the variables to be split, which may rule it out.
int CellBrancher::total_to_split(const Cell& cell) const {
  int best = -1;
  double widest = kNarrowTotal / variables_;
  for (const Conditions::Total& total : conditions_.totals) {
    const Interval range = cell.box[total.input];
    const bool is_endless = absolute(range).lower > kVast * kVast * scales_[total.input] &&
                            range.magnitude() > 1e30 * scales_[total.input];
    const double width = range.is_finite() ? relative_width(range, total.input) : 2;
    if (width <= widest || is_endless) continue;
    widest = width;
    best = total.input;
  }
  return best;
}

// Vast ranges go first, but not always: one may stay vast only because the others are wide.
int CellBrancher::variable_to_split(const Cell& cell, const Vector& smear) const {
  int vastest = -1;
  int best = -1;
  double best_score = 0;
  double widest = 0;
  const auto span = [&](int j) {
    return cell.box[j].width() / (scales_[j] + absolute(cell.box[j]).lower);
  };
  const auto floor = [&](int j) { return absolute(cell.box[j]).lower / scales_[j]; };
  for (int j = 0; j < variables_; ++j) {
    if (!is_vast(cell.box[j], j)) {
      widest = std::max(widest, span(j));
    } else if (vastest < 0 || floor(j) < floor(vastest)) {
      vastest = j;
    }
  }
  for (int j = 0; j < variables_; ++j) {
    if (is_vast(cell.box[j], j) || relative_width(cell.box[j], j) <= kFinestCell) continue;
    const double share = span(j) / widest;
    const double score = smear[j] * std::min(1.0, 100 * share) + 0.5 * share;
    if (score <= best_score) continue;
    best_score = score;
    best = j;
  }
  const bool prefers_vast =
      vastest >= 0 && (floor(vastest) < 1 || cell.depth % 2 == 0 || widest < kCoarsestCell);
  return prefers_vast || best < 0 ? vastest : best;
}

// A vast range is cut in the exponent, at first close to the scale.
double CellBrancher::cut_of(Interval range, int variable) const {
  if (!is_vast(range, variable)) return (1 - kCut) * range.lower + kCut * range.upper;
  const double scale = scales_[variable];
  const double near = std::max(scale, absolute(range).lower);
  const double cut =
      std::min(std::sqrt(near) * std::sqrt(range.magnitude()), 7.9 * near * (near / scale));
  return range.upper >= -range.lower ? cut : -cut;
}

void CellBrancher::split(const Cell& cell, const Contractor& contractor,
                         std::vector<Cell>& parts) const {
  const auto add_part = [&]() -> Cell& {
    ++parts.emplace_back(cell).depth;
    return parts.back();
  };
  const int total = total_to_split(cell);
  const int position = total < 0 ? open_case(cell, contractor) : -1;
  if (position >= 0) {
    // The case with the most room comes first.
    for (const Signs sign : position < variables_ ? std::array{kOn, kBelow, kAbove}
                                                  : std::array{kBelow, kAbove, kOn}) {
      if ((cell.signs[position] & sign) != 0) add_part().signs[position] = sign;
    }
    return;
  }
  const int j = total >= 0 ? total : variable_to_split(cell, contractor.smear());
  if (j < 0) return;
  const double cut = cut_of(cell.box[j], j);
  add_part().box[j].upper = cut;
  add_part().box[j].lower = cut;
  if (cut < 0) std::swap(parts[0], parts[1]);
}

}  // namespace gne
