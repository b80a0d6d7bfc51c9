// A small minimisation problem that is smooth in pieces, and undefined in places.
#pragma once

#include <vector>

#include "core/types.h"

namespace gne {

struct Sample {
  Vector at;
  double value = kNaN;
  Vector rows;                     // inequalities (<= 0), then equalities
  std::vector<Vector> equilibria;  // behind the value: warm starts for the next sample

  // Set by differentiate(), and empty before.
  Vector gradient;
  Matrix row_slopes;
  double noise = 0;  // in the value
  Vector row_noise;
  Matrix curvature;  // an estimate of the Hessian, if there is one
  Vector reach;      // for each coordinate, a change that matters much; may be infinite
  Vector walls;      // this piece is where they are at most 0
  Matrix wall_slopes;
};

class PiecewiseProblem {
 public:
  virtual ~PiecewiseProblem() = default;

  // Fills `sample` at its `at`; false where undefined. `near` is a defined sample, or null.
  virtual bool evaluate(Sample& sample, const Sample* near) = 0;
  // `unit` holds a size for each coordinate.
  virtual bool differentiate(Sample& sample, const Vector& unit, bool with_walls) = 0;

  Vector lower;
  Vector upper;
  Index inequalities = 0;
  double least_value = -kInfinity;  // that any sample could have
  double resolution = 1e-11;        // the shortest relative step that is worth taking

  Vector clamp(const Vector& at) const { return at.cwiseMax(lower).cwiseMin(upper); }
  // Of each row, beyond the noise that the differentiated sample `near` shows.
  Vector violations(const Sample& sample, const Sample& near) const {
    Vector excess = sample.rows.cwiseAbs();
    excess.head(inequalities) = sample.rows.head(inequalities);
    return (excess - near.row_noise).cwiseMax(0);
  }
};

}  // namespace gne
