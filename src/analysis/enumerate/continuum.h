// Sorts equilibria into isolated ones and continua, by walking along the set that they lie in.
#pragma once

#include "analysis/enumerate/corrector.h"

namespace gne {

class ContinuumTracer {
 public:
  // A continuum gets enough points to draw `samples` from.
  ContinuumTracer(Examiner& examiner, std::size_t samples);

  // Whether another equilibrium is to be found close to this one.
  Extent probe(const Vector& z);
  // The components of these equilibria, given what probe() said of each.
  std::vector<Component> trace(const Points& equilibria, const std::vector<Extent>& extents);

 private:
  bool is_pulled_back(const Vector& z);
  bool step(Vector& z, Index variable, double move, const Vector& trend = {});
  Points walk(const Vector& from, Index variable, double side, double longest_move);
  bool connects(Vector from, const Vector& to);
  bool touches(const Vector& z, const Points& continuum, double furthest = kInfinity);
  Points explore(const Vector& seed);
  void add(const Vector& z);
  bool is_multiple_root(const Points& continuum);
  void refine(Points& continuum);

  Examiner& examiner_;
  std::size_t samples_;
  std::unique_ptr<Corrector> corrector_;  // null for a game too large for dense matrices
  Index steps_ = 0;
  Index steps_per_continuum_;
  std::vector<Points> continua_;
};

}  // namespace gne
