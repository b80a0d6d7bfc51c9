#include "classic/reformulations/gap_minimization.h"

namespace gne {

namespace {

class GapDifference final : public SmoothObjective {
 public:
  GapDifference(Gap& loose, Gap& tight) : loose_(loose), tight_(tight) {}
  double value(const Vector& x) override { return loose_.value(x) - tight_.value(x); }
  void gradient(const Vector& x, Vector& out) override {
    Vector tight_gradient(x.size());
    loose_.gradient(x, out);
    tight_.gradient(x, tight_gradient);
    out -= tight_gradient;
  }

 private:
  Gap& loose_;
  Gap& tight_;
};

}  // namespace

GapMinimizationResult minimize_gap(Game& game, const Vector& start,
                                   const GapMinimizationOptions& options, const Monitor& monitor) {
  const double alpha = options.gap.alpha;
  const bool is_difference = options.beta > alpha;
  GapOptions tight_options = options.gap;
  tight_options.alpha = is_difference ? options.beta : alpha + std::max(1.0, 9 * alpha);
  Gap loose(game, options.gap, monitor.poll);
  Gap tight(game, tight_options, monitor.poll);
  GapDifference difference(loose, tight);

  // Each objective is at least weight |y - x|^2 / 2, so the target bounds that distance too.
  const auto minimize = [&](SmoothObjective& objective, double weight, const Vector& from,
                            Count spent) {
    DescentOptions descent = options.descent;
    descent.target = options.tolerance * std::min(1.0, weight);
    descent.max_iterations -= spent;
    return options.stay_feasible ? descend_inside(objective, game, from, descent, monitor)
                                 : descend(objective, from, descent, monitor);
  };
  const auto is_near_fixed_point = [&](const MappedPoint& point) {
    return relative_step(point.y - point.x, point.x) <= 3 * std::sqrt(options.tolerance);
  };

  const double spread = tight_options.alpha - alpha;
  DescentResult outer =
      is_difference ? minimize(difference, spread, start, 0) : minimize(loose, alpha, start, 0);
  bool is_proven = is_difference && outer.code == ExitCode::kConverged;
  MappedPoint end = loose.evaluate(outer.x);
  if (!is_difference && outer.code == ExitCode::kConverged && !is_near_fixed_point(end)) {
    // The plain gap goes negative outside the feasible set; the D-gap finishes from there.
    const DescentResult first = outer;
    outer = minimize(difference, spread, first.x, first.iterations);
    outer.value_count += first.value_count;
    outer.gradient_count += first.gradient_count;
    outer.iterations += first.iterations;
    is_proven = outer.code == ExitCode::kConverged;
    end = loose.evaluate(outer.x);
    outer.value = end.gap;
  }

  if (!end.is_defined()) outer.code = ExitCode::kUndefined;
  if (outer.code != ExitCode::kUndefined) {
    if (end.is_reliable && (is_proven || is_near_fixed_point(end))) {
      outer.code = ExitCode::kConverged;
    } else if (outer.code == ExitCode::kConverged) {
      outer.code = ExitCode::kSmallStep;
    }
  }
  const SqpCounts& a = loose.inner_counts();
  const SqpCounts& b = tight.inner_counts();
  return {outer,
          loose.last_inner(),
          {a.values + b.values, a.gradients + b.gradients, a.iterations + b.iterations}};
}

}  // namespace gne
