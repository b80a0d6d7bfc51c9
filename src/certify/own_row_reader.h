// Reads one player's block of a Jacobian, through its aggregates.
#pragma once

#include <algorithm>

#include "linalg/sparse_rows.h"
#include "problem/range.h"

namespace gne {

class OwnRowReader {
 public:
  // Calls visit(column, value), perhaps more than once per column, for the entries of `row` in
  // the columns of `own`. Returns whether they are the same at every point.
  template <typename Visitor>
  bool read(const SparseRows& jacobian, int row, Range own, const Visitor& visit);

 private:
  struct Pending {
    int row;
    double factor;
    bool constant;

    bool operator<(const Pending& other) const { return row < other.row; }
  };
  std::vector<Pending> heap_;
};

template <typename Visitor>
bool OwnRowReader::read(const SparseRows& jacobian, int row, Range own, const Visitor& visit) {
  const SparsePattern& at = *jacobian.pattern;
  const int* columns = at.columns.data();
  bool constant = true;
  for (Pending next{row, 1, !at.constant.empty()};;) {
    const bool is_aggregate = next.row >= at.plain_rows();
    const int* end = columns + at.row_start[next.row + 1] - (is_aggregate ? 1 : 0);
    const int* entry = std::lower_bound(columns + at.row_start[next.row], end, own.first);
    const auto value = [&] { return next.factor * jacobian.values[entry - columns]; };
    const auto is_constant = [&] { return next.constant && at.constant[entry - columns]; };
    for (; entry < end && *entry < own.end(); ++entry) {
      visit(*entry, value());
      constant = constant && is_constant();
    }
    if (entry < end && end[-1] >= at.plain_rows()) {
      entry = std::lower_bound(entry, end, at.plain_rows());
      for (; entry < end; ++entry) {
        heap_.push_back({*entry, -value(), is_constant()});
        std::push_heap(heap_.begin(), heap_.end());
      }
    }
    if (heap_.empty()) return constant;
    next = {heap_.front().row, 0, true};
    while (!heap_.empty() && heap_.front().row == next.row) {
      next.factor += heap_.front().factor;
      next.constant = next.constant && heap_.front().constant;
      std::pop_heap(heap_.begin(), heap_.end());
      heap_.pop_back();
    }
  }
}

}  // namespace gne
