// A minimisation problem that is smooth in pieces, and undefined in places.
#pragma once

#include <cstdint>
#include <vector>

#include "core/types.h"

namespace gne {

struct Equilibrium {
  Vector start;          // solving from here again, to the same tolerance, gives the same point,
  double tolerance = 0;  // whereas solving from z may tip an indifferent player the other way
  Vector z;
  Vector quantities;
};

using LinearMap = std::function<Vector(const Vector&)>;

struct Sample {
  Vector at;
  double value = kNaN;
  Vector rows;                          // inequalities (<= 0), then equalities
  std::vector<Equilibrium> equilibria;  // behind the value, one for each case

  // Set by differentiate(), and empty before.
  Vector unit;
  Vector gradient;
  Matrix row_jacobian;
  double noise = 0;  // in the value
  Vector row_noise;
  Vector reach;                  // for each coordinate, a change that matters much; may be infinite
  bool is_regular = false;       // not at the boundary of a piece
  bool is_beside_bound = false;  // some variable of an equilibrium is almost on a bound
  std::vector<LinearMap> moves;  // from a change of `at` to that of each equilibrium
  Vector boundaries;             // this piece is where they are at most 0
  Matrix boundary_jacobian;

  // Of a least-squares problem: the Gauss-Newton matrix J'J, or for many coordinates its product
  // with a vector, and an estimate of its diagonal.
  Matrix curvature;
  LinearMap curvature_times;
  Vector curvature_diagonal;
};

class PiecewiseProblem {
 public:
  virtual ~PiecewiseProblem() = default;

  // Fills `sample` at its `at`; false where undefined. `near` is a defined sample, or null.
  virtual bool evaluate(Sample& sample, const Sample* near) = 0;
  // `unit` holds a size for each coordinate.
  virtual bool differentiate(Sample& sample, const Vector& unit, bool with_boundaries) = 0;

  Vector lower;
  Vector upper;
  std::vector<std::uint8_t> integer;  // whether each coordinate is whole; empty if none is
  Index inequalities = 0;
  double resolution = 1e-11;  // the shortest relative step that is worth taking

  bool is_integer(Index j) const { return !integer.empty() && integer[j] != 0; }
  Vector clamp(const Vector& at) const { return at.cwiseMax(lower).cwiseMin(upper); }
  // Of each row, beyond the noise that the differentiated sample `near` shows.
  Vector violations(const Sample& sample, const Sample& near) const {
    Vector excess = sample.rows.cwiseAbs();
    excess.head(inequalities) = sample.rows.head(inequalities);
    return (excess - near.row_noise).cwiseMax(0);
  }
};

// A search with a dense quadratic model takes no more coordinates than this.
inline constexpr Index kMostDenseCoordinates = 1000;

}  // namespace gne
