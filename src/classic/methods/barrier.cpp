#include "classic/methods/descent.h"

namespace gne {

namespace {

// The objective plus a barrier that is zero and flat at an anchor, so that moving the anchor to
// each minimiser in turn converges without driving the weight to zero.
class AnchoredBarrier final : public SmoothObjective {
 public:
  AnchoredBarrier(SmoothObjective& objective, Inequalities& constraints, const Vector& start)
      : objective_(objective),
        constraints_(constraints),
        values_(constraints.constraint_count()),
        jacobian_(constraints.constraint_count(), start.size()) {
    move_anchor(start);
    weight_ = values_.size() > 0 ? 0.01 * std::min(1.0, -values_.maxCoeff()) : 0;
  }

  void move_anchor(const Vector& x) {
    anchor_ = x;
    constraints_.constraints(x, values_);
    constraints_.constraint_jacobian(x, jacobian_);
    anchor_values_ = values_;
    tilt_ = jacobian_.colwise().sum();
  }

  double value(const Vector& x) override {
    constraints_.constraints(x, values_);
    if (!(values_.array() < 0).all()) return kNaN;
    double barrier = -tilt_.dot(x - anchor_);
    for (Index r = 0; r < values_.size(); ++r) {
      barrier += anchor_values_[r] * std::log(values_[r] / anchor_values_[r]);
    }
    return objective_.value(x) + weight_ * barrier;
  }

  void gradient(const Vector& x, Vector& out) override {
    objective_.gradient(x, out);
    constraints_.constraint_jacobian(x, jacobian_);
    const Vector push = anchor_values_.cwiseQuotient(values_);
    out += weight_ * (jacobian_.transpose().lazyProduct(push) - tilt_);
  }

 private:
  SmoothObjective& objective_;
  Inequalities& constraints_;
  Vector values_;
  Matrix jacobian_;
  Vector anchor_;
  Vector anchor_values_;
  Vector tilt_;
  double weight_ = 0;
};

}  // namespace

DescentResult descend_inside(SmoothObjective& objective, Inequalities& constraints,
                             const Vector& start, const DescentOptions& options,
                             const Monitor& monitor) {
  AnchoredBarrier barrier(objective, constraints, start);
  DescentOptions round_options = options;
  round_options.max_iterations = 100;
  DescentResult result;
  result.x = start;
  while (result.code == ExitCode::kIterationLimit && result.iterations < options.max_iterations) {
    const DescentResult round = descend(barrier, result.x, round_options, {monitor.poll});
    result.value_count += round.value_count + 1;
    result.gradient_count += round.gradient_count;
    const double before = result.value;
    result.x = round.x;
    result.value = objective.value(result.x);
    if (round.code == ExitCode::kUndefined) {
      result.code = round.code;
      break;
    }
    monitor.report(++result.iterations, result.x, result.value);
    if (before - result.value <= 1e-3 * options.target) result.code = ExitCode::kSmallStep;
    if (result.value <= options.target) result.code = ExitCode::kConverged;
    barrier.move_anchor(result.x);
  }
  return result;
}

}  // namespace gne
