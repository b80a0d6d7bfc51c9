// The ways of factoring the matrix of a step, behind one interface.
#pragma once

#include <memory>
#include <vector>

#include "linalg/sparse_rows.h"

namespace gne {

// Some rows and the same columns of a matrix on the pattern `whole`, equilibrated by rows.
struct ReducedMatrix {
  const SparsePattern* whole = nullptr;
  std::vector<int> kept;  // the row of `whole` behind each row
  SparsePattern pattern;  // `columns` and `values` may be longer than the rows need
  std::vector<double> values;

  int size() const { return pattern.rows(); }
};

class Factorisation {
 public:
  virtual ~Factorisation() = default;
  virtual bool factor(const ReducedMatrix& matrix, const Poll& poll) = 0;
  virtual void solve(const double* rhs, double* solution) = 0;
};

std::unique_ptr<Factorisation> make_dense_factorisation();
// ILU(0) in the given order: a preconditioner, though exact for bands and borders.
std::unique_ptr<Factorisation> make_incomplete_factorisation();
// Complete, in an order found once for the whole pattern.
std::unique_ptr<Factorisation> make_static_factorisation();
// Complete, with row exchanges: slower, for matrices whose diagonal gives poor pivots.
std::unique_ptr<Factorisation> make_pivoting_factorisation();

}  // namespace gne
