// Potential reduction for H(z) = 0 (Dreves, Facchinei, Kanzow and Sagratella, 2011).
#pragma once

#include "classic/methods/candidate.h"

namespace gne {

// Equations in which all but the first free_size() entries of z, and of H, stay positive.
class InteriorEquations : public Equations {
 public:
  virtual Index free_size() const = 0;
  // Takes the Jacobian J at z; false when it is undefined.
  virtual bool linearize(const Vector& z) = 0;
  // Solves J d = rhs for that Jacobian; false when it is singular.
  virtual bool solve_linearized(const Vector& z, const Vector& rhs, Vector& d,
                                const Poll& poll) = 0;
};

struct PotentialReductionOptions {
  StoppingRule stop;
  BacktrackingOptions search;
  double forcing = 0.1;  // pull towards the central path
  double zeta = 0;       // weight of the norm in the potential; 0 is half the length of z
};

// zeta log |h|^2 - sum of log h_r over the entries after the first `free_size`.
double potential(ConstVectorRef h, Index free_size, double zeta);
void potential_gradient(ConstVectorRef h, Index free_size, double zeta, VectorRef out);

// The start must be interior, unless there is no line search.
RootResult solve_potential_reduction(InteriorEquations& equations, const Vector& start,
                                     const PotentialReductionOptions& options,
                                     const Monitor& monitor);

}  // namespace gne
