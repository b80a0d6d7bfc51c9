// Sorts equilibria into isolated ones and continua, by walking along the set that they lie in.
#pragma once

#include "equilibrium/corrector.h"

namespace gne {

class ContinuumTracer {
 public:
  // A continuum gets enough points to draw `samples` from.
  ContinuumTracer(Examiner& examiner, std::size_t samples);

  // Whether no other equilibrium is to be found close to this one.
  bool is_isolated(const Vector& z);
  // Adds an equilibrium that is not isolated to the continuum that it lies on, perhaps a new one.
  void add(const Vector& z);
  std::vector<Component> finish();

 private:
  bool is_pulled_back(const Vector& z);
  bool step(Vector& z, Index variable, double move, const Vector& trend = {});
  Points walk(const Vector& from, Index variable, double side, double longest_move);
  bool connects(Vector from, const Vector& to);
  bool touches(const Vector& z, const Points& continuum);
  Points explore(const Vector& seed);
  void refine(Points& continuum);

  Examiner& examiner_;
  std::size_t samples_;
  std::unique_ptr<Corrector> corrector_;  // null for a game too large for dense matrices
  bool verifying_ = false;
  Index steps_ = 0;
  Index steps_per_continuum_;
  std::vector<Points> continua_;
};

}  // namespace gne
