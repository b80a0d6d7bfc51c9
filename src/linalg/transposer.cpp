#include "linalg/transposer.h"

#include <numeric>

namespace gne {

SparseRows Transposer::operator()(const SparseRows& matrix) {
  if (source_ != matrix.pattern) {
    const SparsePattern& from = *matrix.pattern;
    const int plain = from.plain_rows();
    const auto mirrored = [&](int k) { return k < plain ? k : plain + from.rows() - 1 - k; };
    SparsePattern to;
    to.aggregates = from.aggregates;
    to.row_start.assign(from.rows() + 1, 0);
    for (const int column : from.columns) ++to.row_start[mirrored(column) + 1];
    std::partial_sum(to.row_start.begin(), to.row_start.end(), to.row_start.begin());
    to.columns.resize(from.columns.size());
    origins_.resize(from.columns.size());
    std::vector<int> next = to.row_start;
    for (int column = 0; column < from.rows(); ++column) {
      const int row = mirrored(column);
      for (int k = from.row_start[row]; k < from.row_start[row + 1]; ++k) {
        const int entry = next[mirrored(from.columns[k])]++;
        to.columns[entry] = column;
        origins_[entry] = k;
      }
    }
    to.find_diagonal();
    pattern_ = std::make_shared<const SparsePattern>(std::move(to));
    source_ = matrix.pattern;
  }
  SparseRows result{pattern_, Vector(origins_.size())};
  for (Index k = 0; k < result.values.size(); ++k) result.values[k] = matrix.values[origins_[k]];
  return result;
}

}  // namespace gne
