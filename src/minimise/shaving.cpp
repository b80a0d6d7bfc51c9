#include "minimise/shaving.h"

#include "minimise/box_splitting.h"

namespace gne {

namespace {

// The slices tried at each end of a range in one round.
constexpr int kSlicesPerEnd = 4;
// A round pays if it leaves at most this share of the box's volume.
constexpr double kPayingShare = 0.7;
// A range that is this narrow beside its variable's size is left to the expansions.
constexpr double kNarrowShare = 1e-3;

}  // namespace

// `inward` is the sign of the move of variable j that leaves the slice for the rest of the box.
bool Shaver::is_dispensable(const Box& slice, int j, double inward, BoxBounder& bounder) {
  const Minimisation& problem = best_.problem;
  bounder.evaluate(slice, only_input(j), 1);
  const Jets& jets = bounder.jets();
  const auto never_rises = [&](Term term, double sign) {
    return jets.is_continuous(term) && (sign * inward * jets.gradient(term, j)).upper <= 0;
  };
  bool stays_feasible = true;
  for (int row = 0; row < problem.row_count(); ++row) {
    const Term term = problem.rows[row];
    const Interval range = jets.value(term);
    const Interval limits = problem.limits[row];
    if (intersection(range, limits).is_empty()) return true;
    stays_feasible = stays_feasible && jets.is_continuous(term) &&
                     (range.upper <= limits.upper || never_rises(term, 1)) &&
                     (range.lower >= limits.lower || never_rises(term, -1));
  }
  if (stays_feasible && never_rises(problem.cost, 1)) return true;
  const double least = jets.value(problem.cost).lower;
  if (least < best_.cutoff()) return false;
  least_dropped_ = std::min(least_dropped_, least);
  return true;
}

// Bisects between the end and the incumbent. The range is mirrored so that the end is its lower
// one.
void Shaver::shave_end(Box& box, int j, double inward, BoxBounder& bounder) {
  Interval range = inward * box[j];
  double limit = box[j].contains(best_.at[j]) ? inward * best_.at[j] : range.upper;
  for (int count = 0; count < kSlicesPerEnd && range.lower < limit; ++count) {
    const double cut = split_point({range.lower, limit}, best_.unit(j));
    if (!(cut > range.lower && cut < range.upper)) break;
    box[j] = inward * Interval{range.lower, cut};
    (is_dispensable(box, j, inward, bounder) ? range.lower : limit) = cut;
  }
  box[j] = inward * range;
}

bool Shaver::shave(Box& box, BoxBounder& bounder) {
  for (bool has_paid = false;; has_paid = true) {
    double share = 1;
    for (int j = 0; j < static_cast<int>(box.size()); ++j) {
      const Interval before = box[j];
      if (before.width() <= kNarrowShare * best_.unit(j) || !budget_.spend(0)) continue;
      for (const double inward : {1.0, -1.0}) shave_end(box, j, inward, bounder);
      if (box[j].is_finite()) share *= box[j].width() / before.width();
    }
    if (share > kPayingShare) return has_paid;
  }
}

}  // namespace gne
