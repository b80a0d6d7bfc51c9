// Looks for equilibria from space-filling starts.
#pragma once

#include "analysis/enumerate/corrector.h"

namespace gne {

// Newton's method converges to unstable equilibria as readily as to stable ones. When it returns
// to a point seen before, it runs again with such points deflated.
class EquilibriumSearch {
 public:
  // `solver` is the game's own, with its whole chain of methods.
  EquilibriumSearch(Examiner& examiner, EquilibriumSolver& solver, Points known);

  void try_given(const Vector& x) { try_start(x, chain_iterations()); }
  // The starts of a sequence, of which number 0 is the default one.
  void try_numbered(Index number);
  // New, distinct and solved.
  const Points& found() const { return found_; }

 private:
  int chain_iterations() const;
  // If Newton's method fails, the solver's other attempts may use `chain_iterations`.
  void try_start(const Vector& x, int chain_iterations);
  // Starts with some constraints binding, chosen by `key`. Newton's method frees them at once if
  // players share them, and so misses the continua that such constraints make.
  void try_binding(const Vector& x, Index key);
  // Starts with some players out of the market, on their lower bounds, and the others in. Fixed
  // costs make an equilibrium of many such sets.
  void try_entrants(Vector x, Index key);
  Vector newton(ComplementarityProblem& problem, const Vector& start);
  bool is_seen(const Vector& z) const;
  bool examine(const Vector& z);
  void try_deflating(const Vector& start, const Vector& reached);

  Examiner& examiner_;
  EquilibriumSolver& solver_;
  std::unique_ptr<Corrector> corrector_;
  Points known_;
  Points seen_;  // the equilibria, and the stationary points that are none
  Points found_;
};

}  // namespace gne
