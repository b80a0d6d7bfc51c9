#include "linalg/reduced_matrix.h"

#include <cmath>

#include "core/huge_pages.h"
#include "core/parallel.h"
#include "core/spread.h"
#include "core/zero.h"

namespace gne {

void ReducedMatrix::build(const StepSystem& system) {
  whole = system.jacobian->pattern.get();
  const int plain = whole->plain_rows();
  resize_large(kept, whole->rows());
  resize_large(index, whole->rows());
  int count = 0;
  for (int row = 0; row < whole->rows(); ++row) {
    const bool free = row >= plain || (*system.fixed)[row] == 0;
    index[row] = free ? count : -1;
    kept[count] = row;
    count += free ? 1 : 0;
  }
  resize_large(pattern.row_start, count + 1);
  resize_large(pattern.diagonal, count);
  resize_large(pattern.columns, whole->columns.size());
  resize_large(values, whole->columns.size());
  resize_large(equilibration, whole->rows());

  const double* unit = system.scaling->unit.data();
  const double* source = system.jacobian->values.data();
  const int* source_columns = whole->columns.data();
  const int* new_index = index.data();
  double* target = values.data();
  int* columns = pattern.columns.data();
  int end = 0;
  for (int i = 0; i < count; ++i) {
    const int row = kept[i];
    const int first = end;
    const int begin = whole->row_start[row];
    const int length = whole->row_start[row + 1] - begin;
    const double row_scale = row < plain ? system.scaling->row[row] : 1;
    const double added = system.diagonal != nullptr && row < plain ? (*system.diagonal)[row] : 0;
    // Which columns are kept has no pattern, so no branch here depends on it. The entry of a fixed
    // column is written too, and the next one overwrites it.
    double largest = 0;
    const auto copy = [&](int k, double addend) {
      const int column = source_columns[k];
      const int is_kept = new_index[column] >= 0 ? 1 : 0;
      const double value = row_scale * source[k] * unit[column] + addend;
      columns[end] = new_index[column];
      target[end] = value;
      largest = std::max(largest, is_kept * std::abs(value));
      end += is_kept;
    };
    for (int k = begin; k < whole->diagonal[row]; ++k) copy(k, 0);
    const int diagonal = end;
    copy(whole->diagonal[row], added);
    for (int k = whole->diagonal[row] + 1; k < begin + length; ++k) copy(k, 0);
    const double factor = equilibration[i] = is_usable_size(largest) ? 1 / largest : 1;
    for (int k = first; k < first + length; ++k) target[k] *= factor;
    if (row < plain) {
      target[diagonal] += system.damping * (system.uneven ? 0.2 + 2 * patternless(row) : 1);
    }
    pattern.diagonal[i] = diagonal;
    pattern.row_start[i + 1] = end;
  }
}

void ReducedMatrix::reduce_rhs(const StepSystem& system, const Vector& rhs, int threads,
                               VectorRef reduced) {
  const int plain = whole->plain_rows();
  resize_large(fixed_move_, whole->rows());
  bool any_move = false;
  for (int row = 0; row < plain; ++row) {
    fixed_move_[row] = index[row] < 0 ? rhs[row] * system.scaling->unit[row] : 0;
    any_move = any_move || fixed_move_[row] != 0;
  }
  fixed_move_.tail(whole->aggregates).setZero();
  parallel_for(size(), any_move ? entries() : 0, threads, [&](Index first, Index last) {
    for (Index i = first; i < last; ++i) {
      const int row = kept[i];
      const double moved = any_move ? system.jacobian->row_times(row, fixed_move_.data()) : 0;
      const double value = row < plain ? rhs[row] - system.scaling->row[row] * moved : -moved;
      reduced[i] = equilibration[i] * value;
    }
  });
}

void ReducedMatrix::multiply(const double* in, double* out, int threads) const {
  parallel_for(size(), entries(), threads, [&](Index first, Index last) {
    for (Index row = first; row < last; ++row) {
      double total = 0;
      for (int k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k) {
        total += values[k] * in[pattern.columns[k]];
      }
      out[row] = total;
    }
  });
}

}  // namespace gne
