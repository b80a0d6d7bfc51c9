#include "minimise/incumbent.h"

namespace gne {

namespace {
// A row may be off by this many times its rounding error, as the result of a linear solve is.
constexpr double kRoundingsForgiven = 1e4;
// A point is at the end of the number line if a value there is about to overflow.
constexpr double kNearOverflow = 1e250;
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

bool Incumbent::is_feasible() const {
  NodeValues errors;
  for (int row = 0; row < problem.row_count(); ++row) {
    const double value = value_of(problem.rows[row], values_);
    if (problem.limits[row].contains(value)) continue;
    if (errors.empty()) errors = rounding_errors(problem.graph, values_);
    const double forgiven = kRoundingsForgiven * std::abs(value_of(problem.rows[row], errors));
    if (!(std::abs(value - problem.limits[row].nearest(value)) <= forgiven)) return false;
  }
  return true;
}

bool Incumbent::offer(ConstVectorRef point) {
  const Vector inside = problem.nearest_in_box(point);
  evaluate(problem.graph, inside, values_);
  const double value = value_of(problem.cost, values_);
  if (!(value < cost) || !inside.allFinite() || !is_feasible()) return false;
  const bool is_gain = value < cost - accuracy.slack && exists();
  accept(inside, value);
  const auto overflows = [](double number) {
    return std::abs(number) > kNearOverflow && std::isfinite(number);
  };
  runs_off = runs_off || value == -kInfinity ||
             (is_gain && !problem.has_finite_box() &&
              std::any_of(values_.begin(), values_.end(), overflows));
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
  return start_[j] != 0 ? std::abs(start_[j]) : std::min(1.0, problem.box[j].width());
}

}  // namespace gne
