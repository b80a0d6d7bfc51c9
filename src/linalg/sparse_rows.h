// Sparse matrices stored by rows, with columns in rising order.
#pragma once

#include <memory>
#include <vector>

#include "core/types.h"

namespace gne {

struct Elimination;

// The last `aggregates` rows and columns belong to auxiliary unknowns t. Such a row states
// dt - (derivative of t) dz = 0: it ends with its diagonal, which is 1. The matrix that is meant
// is the one left when they are eliminated, which may be dense.
struct SparsePattern {
  std::vector<int> row_start{0};
  std::vector<int> columns;
  std::vector<int> diagonal;  // position of each row's diagonal entry, in a square matrix
  int aggregates = 0;
  std::vector<bool> constant;  // entries known to be the same at every point; may be empty
  // Found when a direct solver first needs it.
  mutable std::shared_ptr<const Elimination> elimination;

  int rows() const { return static_cast<int>(row_start.size()) - 1; }
  int plain_rows() const { return rows() - aggregates; }
  void find_diagonal();
  static SparsePattern dense(int size);
};

struct SparseRows {
  std::shared_ptr<const SparsePattern> pattern;
  Vector values;

  double row_times(int row, const double* vector) const {
    const SparsePattern& at = *pattern;
    double total = 0;
    for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
      total += values[k] * vector[at.columns[k]];
    }
    return total;
  }

  double row_magnitude(int row, const double* magnitudes) const {
    const SparsePattern& at = *pattern;
    double total = 0;
    for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
      total += std::abs(values[k]) * magnitudes[at.columns[k]];
    }
    return total;
  }

  // These fill the last entries of `extended`, those of the aggregates, from the others.
  void extend(Vector& extended) const;
  void extend_magnitudes(Vector& extended) const;

  // The product with the matrix that is meant. `extended` has room for the aggregates.
  void multiply(Vector& extended, VectorRef product) const;
  // The first `rows` rows and `columns` columns of the matrix that is meant.
  Matrix to_dense(int rows, int columns) const;
};

}  // namespace gne
