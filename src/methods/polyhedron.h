// Projection onto a polyhedron, by the dual active-set method of Goldfarb and Idnani (1983).
#pragma once

#include <vector>

#include "core/types.h"

namespace gne {

class PolyhedronProjector {
 public:
  explicit PolyhedronProjector(Index size) : basis_(size, size), triangle_(size, size) {}

  // Moves `point` to the nearest v with normals' v <= limits; `normals` has one column per
  // constraint. False when there is no such v.
  bool project(const Matrix& normals, const Vector& limits, Vector& point, Vector& multipliers,
               const Poll& poll);

 private:
  Index most_violated(const Matrix& normals, const Vector& limits, const Vector& point,
                      double reach) const;
  bool enforce(Index row, const Matrix& normals, double limit, Vector& point, Vector& multipliers);
  void activate(Index row);
  void release(Index position);

  // The active normals are basis_ * triangle_.
  std::vector<Index> active_;
  Matrix basis_;
  Matrix triangle_;
  Vector coordinates_;
  Vector exchange_;
};

}  // namespace gne
