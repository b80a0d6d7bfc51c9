// A game as the reformulations see it: values and derivatives at a point.
//
// Player i minimises a cost over its own block of x, subject to its own constraints g_i(x) <= 0
// and the shared h(x) <= 0. The constraints are stacked as c = (g_1, ..., g_N, h), their
// multipliers as u, and z = (x, u). A value that is not defined is NaN.
#pragma once

#include <utility>
#include <vector>

#include "core/types.h"

namespace gne {

struct IndexRange {
  Index first = 0;
  Index size = 0;
  Index end() const { return first + size; }
};

// Which variables and which rows of c belong to which player.
class GameLayout {
 public:
  GameLayout(const std::vector<Index>& variable_counts, const std::vector<Index>& constraint_counts,
             Index shared_count) {
    Index variable = 0;
    Index row = 0;
    for (std::size_t i = 0; i < variable_counts.size(); ++i) {
      variables_.push_back({variable, variable_counts[i]});
      rows_.push_back({row, constraint_counts[i]});
      variable += variable_counts[i];
      row += constraint_counts[i];
    }
    shared_rows_ = {row, shared_count};
  }

  Index players() const { return static_cast<Index>(variables_.size()); }
  Index variables() const { return variables_.back().end(); }
  Index constraints() const { return shared_rows_.end(); }
  IndexRange variables_of(Index player) const { return variables_[player]; }
  IndexRange rows_of(Index player) const { return rows_[player]; }
  IndexRange shared_rows() const { return shared_rows_; }

  // dL/du: the transpose of dc/dx, less the entries of rivals' constraints.
  void multiplier_jacobian(const Matrix& constraint_jacobian, Eigen::Ref<Matrix> out) const {
    out.setZero();
    for (Index i = 0; i < players(); ++i) {
      for (const IndexRange rows : {rows_[i], shared_rows_}) {
        for (Index r = rows.first; r < rows.end(); ++r) {
          for (Index j = variables_[i].first; j < variables_[i].end(); ++j) {
            out(j, r) = constraint_jacobian(r, j);
          }
        }
      }
    }
  }

 private:
  std::vector<IndexRange> variables_;
  std::vector<IndexRange> rows_;
  IndexRange shared_rows_;
};

// Outputs come already sized. An argument named `point` is x or z: only x matters.
class Game {
 public:
  explicit Game(GameLayout layout) : layout_(std::move(layout)) {}
  virtual ~Game() = default;
  const GameLayout& layout() const { return layout_; }

  virtual double cost(ConstVectorRef point, Index player) = 0;
  // The derivatives of one player's cost in all of x.
  virtual void cost_gradient(ConstVectorRef point, Index player, VectorRef out) = 0;
  // F: the derivatives of each player's cost in its own variables, stacked.
  virtual void own_gradient(ConstVectorRef point, VectorRef out) = 0;
  virtual void constraints(ConstVectorRef point, VectorRef out) = 0;
  // dc/dx, one row per constraint.
  virtual void constraint_jacobian(ConstVectorRef point, Matrix& out) = 0;
  // L = F + (dL/du) u, and dL/dx.
  virtual void lagrangian(ConstVectorRef z, VectorRef out) = 0;
  virtual void lagrangian_jacobian(ConstVectorRef z, Eigen::Ref<Matrix> out) = 0;

  // One player's block of F, and its diagonal block of dL/dx. Override them where a part is
  // cheaper than the whole.
  virtual void player_gradient(ConstVectorRef point, Index player, VectorRef out) {
    Vector whole(layout_.variables());
    own_gradient(point, whole);
    out = whole.segment(layout_.variables_of(player).first, out.size());
  }
  virtual void player_hessian(ConstVectorRef z, Index player, Matrix& out) {
    Matrix whole(layout_.variables(), layout_.variables());
    lagrangian_jacobian(z, whole);
    const IndexRange own = layout_.variables_of(player);
    out = whole.block(own.first, own.first, own.size, own.size);
  }

 private:
  GameLayout layout_;
};

}  // namespace gne
