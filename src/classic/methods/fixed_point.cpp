#include "classic/methods/fixed_point.h"

#include <utility>
#include <vector>

#include "classic/methods/extrapolation.h"

namespace gne {

namespace {

using Method = FixedPointMethod;

// Where y fails this many times further out than the start, the iteration is to blame, not y.
constexpr double kRunOff = 1e6;

class FixedPointRun {
 public:
  FixedPointRun(FixedPointMap& map, const FixedPointOptions& options, const Monitor& monitor,
                Index size)
      : map_(map),
        options_(options),
        monitor_(monitor),
        current_(result_.point),
        reduced_rank_(options.method == Method::kReducedRank ||
                      options.method == Method::kSquaredReducedRank),
        squared_(options.method >= Method::kSquaredReducedRank),
        order_(
            std::min(std::max<Index>(options.order, squared_ && !options.use_gap ? 2 : 1), size)) {}

  FixedPointResult run(const Vector& start) {
    last_defined_.x = start;
    current_ = evaluate(start);
    if (current_.is_defined()) monitor_.report(0, start, merit(current_));
    if (options_.use_gap) {
      run_on_gap();
    } else {
      run_on_residual();
    }
    if (!current_.is_defined()) {
      const bool has_run_off = current_.is_out_of_reach ||
                               max_norm(current_.x) > kRunOff * std::max(1.0, max_norm(start));
      result_.code = has_run_off ? ExitCode::kDiverged : ExitCode::kUndefined;
      if (has_run_off) current_ = last_defined_;
    }
    result_.merit = current_.is_defined() ? merit(current_) : kNaN;
    return result_;
  }

 private:
  MappedPoint evaluate(const Vector& x) {
    ++evaluations_;
    monitor_.poll();
    MappedPoint point = map_.evaluate(x);
    if (point.is_defined()) last_defined_ = point;
    return point;
  }

  double merit(const MappedPoint& point) const {
    return options_.use_gap ? point.gap : max_norm(point.y - point.x);
  }

  bool is_within_tolerance(const MappedPoint& point) const {
    if (!point.is_defined()) return false;
    if (options_.use_gap)
      return std::max(std::abs(point.gap), point.least_gap) <= options_.tolerance;
    if (options_.method == Method::kRelaxed) return merit(point) <= options_.tolerance;
    return (point.y - point.x).norm() < options_.tolerance;
  }

  // Whether the run ends at the current point.
  bool has_ended() {
    if (is_within_tolerance(current_)) {
      result_.code = current_.is_reliable ? ExitCode::kConverged : ExitCode::kSmallStep;
    }
    return !current_.is_defined() || result_.code != ExitCode::kIterationLimit;
  }

  // The counts follow the classic interface, in which y and the gap are separate calls.
  void run_on_gap() {
    const bool extrapolates = options_.method >= Method::kReducedRank;
    if (options_.method == Method::kLineSearch && current_.is_defined()) {
      current_ = evaluate(current_.y);
    }
    Count iteration = 0;
    while (current_.is_defined() && iteration < options_.max_iterations) {
      ++iteration;
      if (extrapolates && iteration > 1) {
        extrapolate();
      } else {
        take_plain_step(iteration);
      }
      if (current_.is_defined()) monitor_.report(iteration, current_.x, current_.gap);
      if (has_ended()) break;
    }
    const bool searches = options_.method == Method::kLineSearch;
    result_.map_count = extrapolates ? evaluations_ - 1 : iteration + 1;
    result_.gap_count = extrapolates ? iteration : evaluations_ - (searches ? 1 : 0);
    if (extrapolates && result_.code == ExitCode::kConverged) sharpen();
  }

  // A gap within tolerance leaves an error near its square root. So close to a fixed point y is
  // almost affine, and one extrapolation of high order removes most of that error.
  void sharpen() {
    const MappedPoint converged = current_;
    const Index order = std::min<Index>(converged.x.size(), 5);
    std::vector<Vector> terms;
    if (converged.y != converged.x && collect_terms(order + 2, terms)) {
      const Vector weights = extrapolation_weights(terms, order, true);
      if (weights.size() > 0) current_ = evaluate(weighted_sum(terms, weights));
    }
    const bool is_better = is_within_tolerance(current_) && current_.is_reliable &&
                           (current_.y - current_.x).norm() <= (converged.y - converged.x).norm();
    if (is_better) return;
    current_ = converged;
    evaluate(converged.x);  // leaves the map's own state at the point returned
  }

  void run_on_residual() {
    for (Count iteration = 1; !has_ended() && has_budget(); ++iteration) {
      if (options_.method < Method::kReducedRank) {
        take_plain_step(iteration);
      } else {
        extrapolate_with_safeguard();
      }
      if (current_.is_defined()) monitor_.report(iteration, current_.x, merit(current_));
    }
    result_.map_count = evaluations_;
  }

  bool has_budget() const { return evaluations_ < options_.max_iterations; }

  void take_plain_step(Count iteration) {
    const Vector residual = current_.y - current_.x;
    if (options_.method == Method::kRelaxed) {
      current_ = evaluate(current_.x + options_.relaxation(iteration) * residual);
    } else if (options_.method == Method::kLineSearch) {
      search_line(residual);
    } else {
      current_ = evaluate(current_.y);
    }
  }

  void search_line(const Vector& residual) {
    const double length = relative_step(residual, current_.x);
    for (double t = 1; t == 1 || t * length > 16 * kEpsilon; t *= options_.beta) {
      MappedPoint trial = evaluate(current_.x + t * residual);
      if (trial.gap <= current_.gap - options_.sigma * t * t * residual.squaredNorm()) {
        current_ = std::move(trial);
        return;
      }
    }
    result_.code = ExitCode::kSmallStep;
  }

  // Iterates y from the current point until `terms` has `count` terms. False when it stops early.
  bool collect_terms(Index count, std::vector<Vector>& terms) {
    terms = {current_.x, current_.y};
    while (static_cast<Index>(terms.size()) < count) {
      if (!options_.use_gap && (is_within_tolerance(current_) || !has_budget())) return false;
      current_ = evaluate(current_.y);
      if (!current_.is_defined()) return false;
      terms.push_back(current_.y);
    }
    return options_.use_gap || (!is_within_tolerance(current_) && has_budget());
  }

  void extrapolate() {
    std::vector<Vector> terms;
    if (!collect_terms(std::max(order_ + 2, squared_ ? 2 * order_ + 1 : 0), terms)) return;
    const Vector weights = extrapolation_weights(terms, order_, reduced_rank_);
    if (weights.size() > 0) {
      MappedPoint trial =
          evaluate(weighted_sum(terms, squared_ ? squared_weights(weights) : weights));
      if (trial.is_defined()) {
        current_ = std::move(trial);
        return;
      }
    }
    if (terms[0] != terms[1]) ++result_.failed_extrapolations;
    current_ = evaluate(terms.back());
  }

  // SQUAREM (Varadhan and Roland, 2008) at order 1, and its cycled form above that.
  void extrapolate_with_safeguard() {
    std::vector<Vector> terms;
    if (!collect_terms(2 * order_ + 1, terms)) return;
    Vector weights = extrapolation_weights(terms, order_, reduced_rank_);
    double stride = 1;
    if (order_ == 1) {
      if (weights.size() > 0) stride = std::clamp(weights[1], 1.0, longest_stride_);
      weights = Eigen::Vector2d(1 - stride, stride);
    }
    Vector next = weights.size() > 0 ? weighted_sum(terms, squared_weights(weights)) : terms.back();
    if (order_ > 1 ? weights.size() > 0 : std::abs(stride - 1) > 0.01) {
      MappedPoint trial = evaluate(next);
      // The jump is kept unless it raises the residual by more than 1 plus the typical |y_j|.
      const double allowed = 1 + current_.y.norm() / std::sqrt(static_cast<double>(next.size())) +
                             (current_.y - current_.x).norm();
      if (trial.is_defined() && (trial.y - trial.x).norm() <= allowed) {
        current_ = std::move(trial);
      } else {
        if (stride == longest_stride_) longest_stride_ = std::max(1.0, longest_stride_ / 4);
        stride = 1;
      }
      if (is_within_tolerance(current_) || !has_budget()) return;
      next = current_.y;
    }
    if (stride == longest_stride_) longest_stride_ *= 4;
    current_ = evaluate(next);
  }

  FixedPointMap& map_;
  const FixedPointOptions& options_;
  const Monitor& monitor_;
  FixedPointResult result_;
  MappedPoint& current_;
  MappedPoint last_defined_;
  bool reduced_rank_;
  bool squared_;
  Index order_;
  Count evaluations_ = 0;
  double longest_stride_ = 1;
};

}  // namespace

FixedPointResult solve_fixed_point(FixedPointMap& map, const Vector& start,
                                   const FixedPointOptions& options, const Monitor& monitor) {
  return FixedPointRun(map, options, monitor, start.size()).run(start);
}

}  // namespace gne
