// The line search and the stopping rule of Levenberg-Marquardt and the interior methods.
#pragma once

#include "classic/methods/equations.h"

namespace gne {

struct StoppingRule {
  double ftol = 1e-6;  // success when |residual|_inf <= ftol
  double xtol = 1e-5;  // relative step that ends a run whose residual has stopped falling
  Count max_iterations = 100;
};

struct BacktrackingOptions {
  Globalization global = Globalization::kGeometricLine;  // or kQuadraticLine, or kNone
  double armijo = 1e-2;
  double sigma = 0.5;  // reduction factor
};

// A candidate for the next iterate.
class Candidate {
 public:
  Candidate(Equations& equations, const StoppingRule& rule, const Monitor& monitor,
            RootResult& current)
      : equations_(equations),
        rule_(rule),
        monitor_(monitor),
        current_(current),
        z_(current.z.size()),
        residual_(current.z.size()) {}

  const Vector& residual() const { return residual_; }
  bool solves() const { return residual_.allFinite() && max_norm(residual_) <= rule_.ftol; }

  void evaluate(const Vector& direction, double t = 1) {
    z_ = current_.z + t * direction;
    equations_.residual(z_, residual_);
    ++current_.residual_count;
    monitor_.poll();
  }

  // `merit(residual)` is not finite where a point is not allowed, and `allowed(t)` spares the
  // evaluation of some such points. The full step is always tried.
  template <typename Merit, typename Allowed>
  bool search(const Vector& direction, double slope, const BacktrackingOptions& options,
              Merit merit, Allowed allowed) {
    const bool unchecked = options.global == Globalization::kNone;
    const double before = merit(current_.residual);
    const double shortest = std::max(rule_.xtol, kEpsilon) / relative_step(direction, current_.z);
    double t = 1;
    // The first point with a merit is always tried, however short the step to it.
    bool has_merit = false;
    do {
      double rise = kInfinity;
      if (unchecked || allowed(t)) {
        evaluate(direction, t);
        if (solves() || (unchecked && residual_.allFinite())) return true;
        if (residual_.allFinite()) rise = merit(residual_) - before;
        if (rise <= options.armijo * t * slope) return true;
      } else {
        ++current_.residual_count;
        monitor_.poll();
      }
      has_merit = has_merit || std::isfinite(rise);
      const bool fit = options.global == Globalization::kQuadraticLine && std::isfinite(rise);
      t = fit ? std::min(parabola_minimizer(t, slope, rise), 0.9 * t) : options.sigma * t;
    } while (t > (has_merit ? shortest : 1e-6 * std::min(shortest, 1.0)));
    return false;
  }

  // Moves to the candidate. True when a stopping test then ends the run.
  bool accept() {
    const bool is_solved = solves();
    const bool is_stuck = is_short() && residual_.norm() > current_.residual.norm() / 2;
    current_.z.swap(z_);
    current_.residual.swap(residual_);
    monitor_.report(current_.iterations, current_.z, current_.residual.norm());
    if (is_solved) current_.code = ExitCode::kConverged;
    if (!is_solved && is_stuck) current_.code = ExitCode::kSmallStep;
    return is_solved || is_stuck;
  }

 private:
  bool is_short() const {
    return ((z_ - current_.z).array().abs() <= rule_.xtol * z_.array().abs()).all();
  }

  Equations& equations_;
  const StoppingRule& rule_;
  const Monitor& monitor_;
  RootResult& current_;
  Vector z_;
  Vector residual_;
};

}  // namespace gne
