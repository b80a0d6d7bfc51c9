// Looks for equilibria from space-filling starts.
#pragma once

#include "analysis/enumerate/corrector.h"

namespace gne {

// The `index`-th start. Finite ranges are filled evenly; open ones are filled around the `known`
// equilibria at many distances.
Vector search_start(const Examiner& examiner, const Layout& layout, const Points& known,
                    Index index);

// Newton's method converges to unstable equilibria as readily as to stable ones. When it returns
// to a point seen before, it runs again with such points deflated.
class EquilibriumSearch {
 public:
  // `solver` is the game's own, with its whole chain of methods.
  EquilibriumSearch(Examiner& examiner, EquilibriumSolver& solver, Points known);

  // If Newton's method fails, the whole chain may use `chain_iterations`.
  void try_start(const Vector& x, int chain_iterations);
  // Starts with some constraints binding, chosen by `key`. Newton's method frees them at once if
  // players share them, and so misses the continua that such constraints make.
  void try_binding(const Vector& x, Index key);
  // Starts with some players out of the market, on their lower bounds, and the others in. Fixed
  // costs make an equilibrium of many such sets.
  void try_entrants(Vector x, Index key);
  // New, distinct and solved.
  const Points& found() const { return found_; }

 private:
  bool newton(ActiveSetNewton& method, ComplementarityProblem& model, const Vector& start);
  bool is_seen(const Vector& z) const;
  bool examine(const Vector& z);
  void try_deflating(const Vector& start);

  Examiner& examiner_;
  EquilibriumSolver& solver_;
  SolverContext context_;
  ActiveSetNewton newton_;
  std::unique_ptr<Corrector> corrector_;
  Point point_;
  Scaling scaling_;
  Points seen_;  // the equilibria, and the stationary points that are none
  Points found_;
};

}  // namespace gne
