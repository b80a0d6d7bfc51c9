#include "linalg/sparse_rows.h"

#include <algorithm>

namespace gne {

void SparsePattern::find_diagonal() {
  diagonal.resize(rows());
  for (int row = 0; row < rows(); ++row) {
    const int* first = columns.data();
    diagonal[row] = static_cast<int>(
        std::lower_bound(first + row_start[row], first + row_start[row + 1], row) - first);
  }
}

SparsePattern SparsePattern::dense(int size) {
  SparsePattern pattern;
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column) pattern.columns.push_back(column);
    pattern.row_start.push_back((row + 1) * size);
  }
  pattern.find_diagonal();
  return pattern;
}

void SparseRows::extend(Vector& extended) const {
  const Index first = extended.size() - pattern->aggregates;
  for (int k = 0; k < pattern->aggregates; ++k) {
    extended[first + k] = 0;
    extended[first + k] = -row_times(pattern->plain_rows() + k, extended.data());
  }
}

void SparseRows::extend_magnitudes(Vector& extended) const {
  const Index first = extended.size() - pattern->aggregates;
  for (int k = 0; k < pattern->aggregates; ++k) {
    extended[first + k] = 0;
    extended[first + k] = row_magnitude(pattern->plain_rows() + k, extended.data());
  }
}

void SparseRows::multiply(Vector& extended, VectorRef product) const {
  extend(extended);
  for (int row = 0; row < product.size(); ++row) product[row] = row_times(row, extended.data());
}

Matrix SparseRows::to_dense(int rows, int columns) const {
  const SparsePattern& at = *pattern;
  const int first_aggregate = at.aggregates == 0
                                  ? std::numeric_limits<int>::max()
                                  : at.columns[at.row_start[at.plain_rows() + 1] - 1];
  // Built transposed, so that each row is contiguous.
  Matrix of_aggregates = Matrix::Zero(columns, at.aggregates);
  const auto add_row = [&](int row, int end, double sign, VectorRef total) {
    for (int k = at.row_start[row]; k < end; ++k) {
      const int column = at.columns[k];
      if (values[k] == 0) continue;  // a branch not taken may have an undefined aggregate
      if (column >= first_aggregate) {
        total += sign * values[k] * of_aggregates.col(column - first_aggregate);
      } else if (column < columns) {
        total[column] += sign * values[k];
      }
    }
  };
  for (int k = 0; k < at.aggregates; ++k) {
    const int row = at.plain_rows() + k;
    add_row(row, at.row_start[row + 1] - 1, -1, of_aggregates.col(k));
  }
  Matrix transposed = Matrix::Zero(columns, rows);
  for (int row = 0; row < rows; ++row) add_row(row, at.row_start[row + 1], 1, transposed.col(row));
  return transposed.transpose();
}

}  // namespace gne
