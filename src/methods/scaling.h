// Units for the unknowns and sizes for the equations, read off the problem itself, so that the
// solvers behave alike in whatever units a game is written.
#pragma once

#include "linalg/step_solver.h"
#include "problem/complementarity_problem.h"

namespace gne {

// An iterate with its residual.
struct Point {
  Vector z;
  Vector f;

  void swap(Point& other) noexcept {
    z.swap(other.z);
    f.swap(other.f);
  }
};

// `jacobian` is that at `point`.
void estimate_scaling(const ComplementarityProblem& problem, const Point& point,
                      const SparseRows& jacobian, Scaling& scaling);

// A variable that is near zero by chance has a unit so small that its column looks empty. This
// raises such a unit until it makes up the share `least` of some equation.
void enlarge_tiny_units(const ComplementarityProblem& problem, const SparseRows& jacobian,
                        double least, Scaling& scaling);

// Renews the units of the aggregates, which change with the recording.
void scale_aggregates(const SparseRows& jacobian, Scaling& scaling);

// How far a scaled gradient step moves unknown k once it is projected: zero just at a solution.
inline double natural_residual(const ComplementarityProblem& problem, const Point& point,
                               const Scaling& scaling, Index k) {
  const double push = scaling.row[k] * point.f[k];
  const double room = point.z[k] - (push > 0 ? problem.lower()[k] : problem.upper()[k]);
  return std::min(std::abs(push), std::abs(room) / scaling.unit[k]);
}

// The root mean square of the natural residuals.
double merit(const ComplementarityProblem& problem, const Point& point, const Scaling& scaling);

}  // namespace gne
