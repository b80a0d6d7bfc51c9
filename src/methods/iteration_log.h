// Counts iterations against the limits, keeps the history, and remembers the best point.
#pragma once

#include "methods/deadline.h"
#include "methods/scaling.h"

namespace gne {

enum class Method : std::uint8_t { kStart, kNewton, kInterior, kGradient, kBestReply, kProfiles };

struct Iteration {
  Method method;
  double residual;  // the merit, in the units of the start
};

struct SolveProgress {
  int iterations;
  Iteration last;
  double seconds;  // since the start
  bool is_new;     // else the last iteration has been reported, and a proof or a search goes on
};

struct SolveOptions {
  double tolerance = 1e-9;
  int max_iterations = 10000;
  double time_limit = kInfinity;  // seconds
  int threads = 1;
  // Scales the work spent on distant replies. With 0, a local equilibrium is accepted.
  double effort = 1;
  // If so, a solve with no start also leaves an unstable answer for a stable one, where gradual
  // replies lead to one.
  bool judges_stability = false;
  // Whether a solve that fails goes on to a search over boxes, which may prove that none can work.
  bool searches_boxes = false;
  // Hears of each iteration, and about once a second while there is none. May be empty.
  std::function<void(const SolveProgress&)> report;
};

class IterationLog {
 public:
  // `options` must last until stop().
  void start(const SolveOptions& options);
  void stop() { options_ = nullptr; }
  // Sets the units in which progress is measured, unless the log has begun.
  void begin_at(const ComplementarityProblem& problem, const Point& point, const Scaling& scaling);

  // Both throw LimitReached. The second is for all long work, of which it also reports the
  // progress.
  void allow_iteration() const;
  void check_time() const;
  // `point` may have more unknowns than the problem of the start.
  void record(Method method, const Point& point);
  // For a method that keeps its own points.
  void record(Method method, double residual);
  // Forgets the iterations after the first `count`, which led nowhere.
  void rewind(int count) { history_.resize(count + 1); }

  int iterations() const { return std::max(0, static_cast<int>(history_.size()) - 1); }
  const std::vector<Iteration>& history() const { return history_; }
  const Vector& best() const { return best_; }
  const Scaling& scaling() const { return scaling_; }

 private:
  const SolveOptions* options_ = nullptr;
  const ComplementarityProblem* problem_ = nullptr;
  Deadline deadline_;
  Scaling scaling_;
  std::vector<Iteration> history_;
  Vector best_;
  double best_residual_ = kInfinity;
  mutable double next_report_ = 0;
};

// Starts a log, and stops it however the solve ends.
class RunningLog {
 public:
  RunningLog(IterationLog& log, const SolveOptions& options) : log_(log) { log.start(options); }
  ~RunningLog() { log_.stop(); }
  RunningLog(const RunningLog&) = delete;
  RunningLog& operator=(const RunningLog&) = delete;

 private:
  IterationLog& log_;
};

}  // namespace gne
