// Line searches and doglegs that make a Newton direction reliable far from a root
// (Dennis and Schnabel, 1996, chapter 6).
#pragma once

#include "classic/methods/newton.h"

namespace gne {

// The linear model of the residual at the current point, in the scaled variables.
struct NewtonModel {
  Vector scale;
  Vector direction;
  Vector gradient;                   // of the merit, |residual|^2 / 2
  const Matrix* triangle = nullptr;  // R, with R'R the model's Hessian
};

struct TrialPoint {
  explicit TrialPoint(Index size) : z(size), residual(size) {}
  Vector z;
  Vector residual;
  double merit = 0;
  bool defined = true;
};

class GlobalStep {
 public:
  GlobalStep(Equations& equations, const NewtonOptions& options, const NewtonModel& model,
             const Monitor& monitor, RootResult& current);

  // Looks for a better point than the current one. On failure, trial() is the last one tried.
  bool search();
  TrialPoint& trial() { return trial_; }
  void reset_radius() { radius_ = 0; }
  // The length of a scaled step, relative to the point z.
  double relative_length(const Vector& step, const Vector& z) const;

 private:
  void evaluate_step(double hopeless_merit = kInfinity);
  bool search_line(double merit);
  bool search_region(double merit);
  bool choose_dogleg_step(double newton_length, double cauchy_length, double bias);

  Equations& equations_;
  const NewtonOptions& options_;
  const NewtonModel& model_;
  const Monitor& monitor_;
  RootResult& current_;
  double shortest_step_;
  double radius_ = 0;  // 0 until the first dogleg sets it
  TrialPoint trial_;
  TrialPoint saved_;
  Vector step_;
  Vector cauchy_;
  Vector image_;
};

}  // namespace gne
