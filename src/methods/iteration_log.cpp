#include "methods/iteration_log.h"

namespace gne {

void IterationLog::start(const SolveOptions& options) {
  options_ = &options;
  deadline_ = Deadline(options.time_limit);
  history_.clear();
  best_residual_ = kInfinity;
}

void IterationLog::begin_at(const ComplementarityProblem& problem, const Point& point,
                            const Scaling& scaling) {
  problem_ = &problem;
  scaling_ = scaling;
  record(Method::kStart, point);
}

void IterationLog::allow_iteration() const {
  if (iterations() >= options_->max_iterations) throw LimitReached(false);
  check_time();
}

void IterationLog::record(Method method, const Point& point) {
  const double residual = merit(*problem_, point, scaling_);
  if (residual < 0.999 * best_residual_ || history_.empty()) {
    best_residual_ = residual;
    best_ = point.z.head(problem_->size());
  }
  record(method, residual);
}

void IterationLog::record(Method method, double residual) {
  history_.push_back({method, residual});
  if (options_->report) options_->report(iterations(), history_.back(), deadline_.elapsed());
}

}  // namespace gne
