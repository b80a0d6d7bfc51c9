#include "minimise/incumbent.h"

#include "core/zero.h"

namespace gne {

namespace {
// The relative error of a point that a linear solve gives.
constexpr double kSolveError = 1e-12;

// A subnormal number has so few digits that its multiples are rounded by any share, and then
// a * x / (a * x + x) may be anything.
double with_all_digits(double x) {
  return std::fpclassify(x) == FP_SUBNORMAL ? std::copysign(std::numeric_limits<double>::min(), x)
                                            : x;
}

}  // namespace

Incumbent::Incumbent(const Minimisation& minimised, ConstVectorRef start, Vector given,
                     Accuracy aim)
    : problem(minimised),
      accuracy(aim),
      at(problem.nearest_in_box(start)),
      anchor(at),
      multipliers(std::move(given)),
      start_(at) {
  if (multipliers.size() != problem.row_count()) multipliers.setZero(problem.row_count());
  if (offer(at)) {
    start_cost_ = cost;
  } else {
    const Interval costs = range_of(problem.cost, find_ranges(problem.graph, problem.box));
    if (!costs.is_empty()) ceiling_ = costs.upper + std::abs(costs.upper) + 1;
  }
}

// A point may miss a row's limit only by what its own error explains. A variable on a bound has
// none, so that a switch which is off forgives nothing, however large its weight.
bool Incumbent::is_feasible(const Vector& point) const {
  NodeRanges nearby;
  for (int row = 0; row < problem.row_count(); ++row) {
    const double value = value_of(problem.rows[row], values_);
    if (problem.limits[row].contains(value)) continue;
    if (!std::isfinite(value)) return false;
    if (nearby.empty()) {
      Box box = box_at(point);
      for (int j = 0; j < problem.variables(); ++j) {
        const bool is_on_bound =
            point[j] == problem.box[j].lower || point[j] == problem.box[j].upper;
        if (!is_on_bound) box[j] = outward(point[j], point[j], kSolveError);
      }
      nearby = find_ranges(problem.graph, box);
    }
    const Interval range = range_of(problem.rows[row], nearby);
    if (!range.is_finite() || intersection(range, problem.limits[row]).is_empty()) return false;
  }
  return true;
}

bool Incumbent::offer(ConstVectorRef point) {
  const Vector inside = problem.nearest_in_box(point.unaryExpr(&with_all_digits));
  evaluate(problem.graph, inside, values_);
  const double value = value_of(problem.cost, values_);
  if (!(value < cost) || !inside.allFinite() || !is_feasible(inside)) return false;
  // An overflow on the way, as in x * sqrt(1 / x) next to 0, says nothing of the true cost.
  if (value == -kInfinity && find_lost_values(problem.graph, values_)[problem.cost.node])
    return false;
  const bool is_gain = value < cost - accuracy.slack && exists();
  accept(inside, value);
  const bool is_at_end = value < -kNearOverflow || inside.lpNorm<Eigen::Infinity>() > kNearOverflow;
  runs_off = runs_off || value == -kInfinity || (is_gain && is_at_end && !problem.has_finite_box());
  return true;
}

void Incumbent::accept(const Vector& point, double point_cost) {
  if (!(point_cost < cost)) return;
  at = point;
  cost = point_cost;
}

double Incumbent::slack() const {
  return std::fmax(accuracy.slack, accuracy.share * (start_cost_ - cost));
}

double Incumbent::cutoff() const {
  if (!exists()) return ceiling_;
  // Without a start to compare with, the cost itself is the measure.
  return cost -
         (std::isnan(start_cost_) ? accuracy.slack + accuracy.share * std::abs(cost) : slack());
}

double Incumbent::unit(int j) const {
  return is_usable_size(std::abs(start_[j])) ? std::abs(start_[j])
                                             : std::min(1.0, problem.box[j].width());
}

}  // namespace gne
