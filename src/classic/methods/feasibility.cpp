#include "classic/methods/feasibility.h"

#include "linalg/dense_qr.h"

namespace gne {

namespace {

constexpr double kFeasible = 1e-9;
constexpr double kClearlyViolated = 1e-6;

// Rows are weighted to gradients of length 1 at the start, so a violation is near a distance.
FeasibilitySearch descend(Inequalities& constraints, const Vector& start, const Poll& poll) {
  FeasibilitySearch search{start, false, {}};
  Vector& x = search.x;
  const Index rows = constraints.constraint_count();
  Vector values(rows);
  constraints.constraints(x, values);
  search.is_feasible = (values.array() <= 0).all();
  if (search.is_feasible || !values.allFinite()) return search;

  Matrix jacobian(rows, x.size());
  constraints.constraint_jacobian(x, jacobian);
  Vector weights = jacobian.rowwise().norm();
  for (Index r = 0; r < rows; ++r) weights[r] = weights[r] > 0 ? 1 / weights[r] : 1;
  Vector violation = values.cwiseMax(0).cwiseProduct(weights);
  DampedLeastSquares least_squares(rows, x.size());
  Vector step(x.size());
  double damping = 1e-3;
  bool is_at_rest = false;

  for (int iteration = 0; iteration < 200 && !is_at_rest; ++iteration) {
    if (!jacobian.allFinite()) return search;
    for (Index r = 0; r < rows; ++r) jacobian.row(r) *= violation[r] > 0 ? weights[r] : 0;
    const double before = violation.norm();
    for (is_at_rest = true; is_at_rest && damping < 1e8; damping *= 4) {
      poll();
      if (!least_squares.solve(jacobian, violation, damping, step, poll)) continue;
      constraints.constraints(x + step, values);
      if (!values.allFinite() || !(values.cwiseMax(0).cwiseProduct(weights).norm() < before))
        continue;
      x += step;
      violation = values.cwiseMax(0).cwiseProduct(weights);
      is_at_rest = violation.norm() > (1 - 1e-9) * before;
      damping = std::max(damping / 4, 1e-9);
      break;
    }
    search.is_feasible = max_norm(violation) <= kFeasible;
    if (search.is_feasible) return search;
    constraints.constraint_jacobian(x, jacobian);
  }
  for (Index r = 0; is_at_rest && r < rows; ++r) {
    if (violation[r] > kClearlyViolated * std::max(1.0, max_norm(x))) {
      search.conflicting_rows.push_back(r);
    }
  }
  return search;
}

}  // namespace

FeasibilitySearch search_feasible_point(Inequalities& constraints, const Vector& start,
                                        const Poll& poll) {
  FeasibilitySearch first = descend(constraints, start, poll);
  if (first.conflicting_rows.empty()) return first;
  // A constraint that is not convex can be flat where it is violated: try either side.
  const Vector offset = Vector::LinSpaced(start.size(), 0.6, 1) * std::max(1.0, max_norm(first.x));
  for (const double side : {1.0, -1.0}) {
    FeasibilitySearch other = descend(constraints, first.x + side * offset, poll);
    if (other.is_feasible) return other;
  }
  return first;
}

}  // namespace gne
