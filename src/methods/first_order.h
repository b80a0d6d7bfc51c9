// The relative first-order test: would a relative change of `tolerance` in the unknowns explain
// what is left of each equation? No choice of units changes the answer.
#pragma once

#include "methods/scaling.h"

namespace gne {

struct WorstEquation {
  double residual = 0;
  Index index = 0;
};

class FirstOrderTest {
 public:
  // The largest violation of an equation over its size, |F| + |J| |z|.
  WorstEquation measure(const ComplementarityProblem& problem, const Point& point,
                        const SparseRows& jacobian);
  // For an iteration that can do no better: it forgives the error of computing F, and what is
  // lost in rounding beside `typical` unknowns.
  WorstEquation measure_to_rounding(ComplementarityProblem& problem, const Point& point,
                                    const SparseRows& jacobian, const Vector& typical);
  // The last measure again, with no size above `caps`.
  WorstEquation with_caps(const ComplementarityProblem& problem, const Point& point,
                          const Vector& caps);

  const Vector& sizes() const { return sizes_; }
  const Vector& magnitudes() const { return magnitudes_; }

 private:
  WorstEquation measure_sizes(const ComplementarityProblem& problem, const Point& point,
                              const SparseRows& jacobian);
  WorstEquation find_worst(const ComplementarityProblem& problem, const Point& point) const;

  Vector magnitudes_;
  Vector sizes_;
  Vector noise_;
  bool forgiving_ = false;
};

// The part of F[k] that the bounds of z[k] do not excuse.
inline double violation(const ComplementarityProblem& problem, const Point& point, Index k) {
  const double bound = point.f[k] > 0 ? problem.lower()[k] : problem.upper()[k];
  return point.z[k] == bound ? 0 : std::abs(point.f[k]);
}

}  // namespace gne
