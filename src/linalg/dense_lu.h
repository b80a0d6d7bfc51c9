// LU with row exchanges for dense matrices: of a whole matrix, or of a front of a sparse one.
#pragma once

#include <vector>

#include "linalg/dense_product.h"

namespace gne {

// Gaussian elimination of the leading columns of a square matrix, in place. It is recursive
// (Toledo 1997), so that most of its work is products of matrices.
struct DenseElimination {
  // Pivots on as many of the columns [first, end) as it can, puts those first, and returns where
  // they end. Earlier columns must have been eliminated; all later ones are updated.
  Index eliminate(Index first, Index end);

  Eigen::Map<Matrix> matrix;
  Index pivot_rows;  // only the rows before this may be pivots
  int* swaps;        // for each pivot, the row that was exchanged with its own
  const Poll& poll;  // may be empty
  int threads = 1;
  int* column_labels = nullptr;  // exchanged with the columns, if given
  // A column is passed over if its pivot is zero, or below this share of its largest entry.
  double least_pivot = 0;
  double raised_pivot = 0;  // a pivot below this size is raised to it

 private:
  Index factor_panel(Index first, Index end);
  bool choose_pivot(Index k);
  void exchange_rows(Index first_pivot, Index end_pivot, Index first, Index end);
  void exchange_columns(Index a, Index b);
  Index eliminate_one_by_one(Index first, Index end, Index end_updated);
  void solve_lower(Index first_pivot, Index end_pivot, Index first, Index end);
  void apply_below(Index first_pivot, Index end_pivot, Index end_row, Index first, Index end);
  void update(Index first_pivot, Index end_pivot, Index first, Index end);
};

// The two triangular solves, in place, with the columns that hold an elimination's pivots.
void substitute_forward(Eigen::Map<const Matrix> factors, double* values);
void substitute_back(Eigen::Map<const Matrix> factors, double* values);

class DenseLu {
 public:
  // False when a pivot is zero or not finite. Storage is reused between calls.
  bool factor(const Matrix& matrix, const Poll& poll = {});
  // The same for a matrix written straight into storage().
  bool factor_storage(const Poll& poll, int threads);
  Eigen::Map<Matrix> storage(Index size);
  void solve_in_place(VectorRef rhs) const;
  int sign_of_determinant() const;

 private:
  std::vector<double> lu_;
  std::vector<int> swaps_;
};

}  // namespace gne
