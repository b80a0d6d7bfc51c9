#include "minimise/box_bounder.h"

#include "minimise/box_splitting.h"
#include "minimise/convexity.h"

namespace gne {

namespace {

constexpr int kNewtonSteps = 8;
constexpr std::size_t kMostUndecidedGates = 2;
// A value whose range is at most this many roundings wide is known as well as it can be.
constexpr double kRoundingsOfValue = 1e3;

}  // namespace

InputSet moving_inputs(const Box& box) {
  InputSet moving = 0;
  for (int j = 0; j < static_cast<int>(box.size()); ++j) {
    if (!box[j].is_point()) moving |= only_input(j);
  }
  return moving;
}

Vector BoxBounder::middle(const Box& box) const {
  Vector point(box.size());
  for (int j = 0; j < point.size(); ++j) {
    point[j] =
        box[j].is_point() ? box[j].lower : box[j].nearest(split_point(box[j], best_.unit(j)));
  }
  return point;
}

Vector BoxBounder::first_centre(const Box& box, const Box& slopes, bool is_convex) const {
  Vector centre = middle(box);
  for (Index j = 0; j < centre.size(); ++j) {
    const double end = slopes[j].lower >= 0 ? box[j].lower : box[j].upper;
    if (is_convex && box[j].contains(best_.at[j])) centre[j] = best_.at[j];
    if ((slopes[j].lower >= 0 || slopes[j].upper <= 0) && std::isfinite(end)) centre[j] = end;
  }
  return centre;
}

// Minimises the quadratic model at `from`, the last point evaluated, one variable at a time.
Vector BoxBounder::newton_point(Term function, const Box& box, const Vector& from) const {
  const auto size = static_cast<int>(from.size());
  Vector slopes = Vector::Zero(size);
  Matrix hessian = Matrix::Zero(size, size);
  for (int j = 0; j < size; ++j) {
    if (box[j].is_point()) continue;
    slopes[j] = jets_.gradient(function, j).middle();
    for (int k = 0; k <= j; ++k) {
      if (!box[k].is_point())
        hessian(j, k) = hessian(k, j) = jets_.hessian(function, j, k).middle();
    }
  }
  Vector point = from;
  for (int sweep = 0; sweep < (size == 1 ? 1 : 8 * size); ++sweep) {
    for (int j = 0; j < size; ++j) {
      const double next = box[j].nearest(point[j] - slopes[j] / std::abs(hessian(j, j)));
      if (!std::isfinite(next) || next == point[j]) continue;
      slopes += (next - point[j]) * hessian.col(j);
      point[j] = next;
    }
  }
  return point;
}

// The better of the first- and second-order expansions around a point. Where the function is
// convex, Newton's method moves that point to the minimum, at which the bound is exact.
BoxBounder::Bound BoxBounder::expansion_bound(Term function, const Box& box,
                                              const std::vector<Side>& sides) {
  Bound bound{jets_.value(function).lower};
  if (jets_.regularity(function) == Regularity::kBroken || bound.least == kInfinity) {
    best_.offer(middle(box));
    return bound;
  }
  const auto size = static_cast<int>(box.size());
  const InputSet moving = moving_inputs(box);
  Box slopes(size);
  for (int j = 0; j < size; ++j) {
    if (!box[j].is_point()) slopes[j] = jets_.gradient(function, j);
  }
  const Vector moduli = hessian_moduli(jets_, function, box, moving);
  const bool is_convex = moduli.minCoeff() >= 0;
  Vector centre = first_centre(box, slopes, is_convex);
  double previous = kInfinity;
  for (int step = 0; step < kNewtonSteps; ++step) {
    evaluate(box_at(centre), moving, is_convex ? 2 : 1, sides);
    if (!sides.empty() || jets_.value(best_.problem.cost).lower < best_.cost) best_.offer(centre);
    const Interval value = jets_.value(function);
    // Past an overflow, a value says nothing of those before it.
    if (jets_.regularity(function) != Regularity::kContinuous || !(value.lower < previous)) break;
    previous = value.lower;
    Interval first_order = value;
    Interval second_order = value;
    for (int j = 0; j < size; ++j) {
      if (box[j].is_point()) continue;
      const Interval steps = -centre[j] + box[j];
      first_order += slopes[j] * steps;
      second_order += Interval{least_rise(jets_.gradient(function, j), moduli[j], steps), 0};
    }
    bound.least = std::max({bound.least, first_order.lower, second_order.lower});
    bound.is_sharp =
        sides.empty() && bound.least >= value.lower - value.width() &&
        value.width() < best_.slack() + kRoundingsOfValue * kEpsilon * value.magnitude();
    if (!is_convex || bound.is_sharp || bound.least >= best_.cutoff()) break;
    centre = newton_point(function, box, centre);
  }
  return bound;
}

// Where a gate may switch, the function is one of its smooth branches, each taken over the box.
BoxBounder::Bound BoxBounder::bound(Term function, const Box& box) {
  const std::vector<NodeId> conditions = jets_.undecided();
  if (conditions.empty() || conditions.size() > kMostUndecidedGates) {
    return expansion_bound(function, box, {});
  }
  double least = kInfinity;
  std::vector<Side> sides(conditions.size());
  for (unsigned choice = 0; choice < (1U << conditions.size()); ++choice) {
    for (std::size_t k = 0; k < sides.size(); ++k) {
      sides[k] = {conditions[k], ((choice >> k) & 1U) != 0};
    }
    evaluate(box, moving_inputs(box), 2, sides);
    least = std::min(least, expansion_bound(function, box, sides).least);
  }
  return {least};
}

}  // namespace gne
