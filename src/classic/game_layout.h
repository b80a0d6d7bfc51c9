// Which variables and which rows of the constraints belong to which player.
#pragma once

#include <vector>

#include "core/types.h"
#include "problem/range.h"

namespace gne {

class GameLayout {
 public:
  GameLayout(const std::vector<int>& variable_counts, const std::vector<int>& row_counts,
             int shared_count) {
    for (std::size_t i = 0; i < variable_counts.size(); ++i) {
      variables_.push_back({i == 0 ? 0 : variables_.back().end(), variable_counts[i]});
      rows_.push_back({i == 0 ? 0 : rows_.back().end(), row_counts[i]});
    }
    shared_rows_ = {rows_.back().end(), shared_count};
  }

  Index players() const { return static_cast<Index>(variables_.size()); }
  Index variables() const { return variables_.back().end(); }
  Index constraints() const { return shared_rows_.end(); }
  Range variables_of(Index player) const { return variables_[player]; }
  Range rows_of(Index player) const { return rows_[player]; }
  Range shared_rows() const { return shared_rows_; }

  // dL/du: the transpose of dc/dx, less the entries of rivals' constraints.
  void multiplier_jacobian(const Matrix& constraint_jacobian, Eigen::Ref<Matrix> out) const {
    out.setZero();
    for (Index i = 0; i < players(); ++i) {
      const Range own = variables_[i];
      for (const Range rows : {rows_[i], shared_rows_}) {
        out.block(own.first, rows.first, own.size, rows.size) =
            constraint_jacobian.block(rows.first, own.first, rows.size, own.size).transpose();
      }
    }
  }

 private:
  std::vector<Range> variables_;
  std::vector<Range> rows_;
  Range shared_rows_{};
};

}  // namespace gne
