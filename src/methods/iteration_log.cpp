#include "methods/iteration_log.h"

namespace gne {

void IterationLog::start(const SolveOptions& options) {
  options_ = &options;
  deadline_ = Deadline(options.time_limit);
  next_report_ = 1;
  history_.clear();
  best_residual_ = kInfinity;
}

void IterationLog::begin_at(const ComplementarityProblem& problem, const Point& point,
                            const Scaling& scaling) {
  if (!history_.empty()) return;
  problem_ = &problem;
  scaling_ = scaling;
  record(Method::kStart, point);
}

void IterationLog::allow_iteration() const {
  if (iterations() >= options_->max_iterations) throw LimitReached(false);
  check_time();
}

void IterationLog::check_time() const {
  if (options_ == nullptr) return;
  deadline_.check();
  if (!options_->report || deadline_.elapsed() < next_report_) return;
  const double seconds = deadline_.elapsed();
  next_report_ = seconds + 1;
  const Iteration last = history_.empty() ? Iteration{Method::kStart, kNaN} : history_.back();
  options_->report({iterations(), last, seconds, false});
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
  if (options_->report)
    options_->report({iterations(), history_.back(), deadline_.elapsed(), true});
}

}  // namespace gne
