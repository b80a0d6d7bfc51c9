// A game as the reformulations see it: values and derivatives at a point.
//
// Player i minimises a cost over its own block of x, subject to its own constraints g_i(x) <= 0
// and the shared h(x) <= 0. The constraints are stacked as c = (g_1, ..., g_N, h), their
// multipliers as u, and z = (x, u). A value that is not defined is NaN.
#pragma once

#include "classic/methods/inequalities.h"
#include "problem/layout.h"

namespace gne {

// Outputs come already sized. An argument named `point` is x or z: only x matters.
class Game : public Inequalities {
 public:
  // Only the counts of variables and inequalities in `layout` matter.
  explicit Game(Layout layout) : layout_(std::move(layout)) {}
  const Layout& layout() const { return layout_; }
  Index constraint_count() const final { return layout_.rows(); }

  virtual double cost(ConstVectorRef point, int player) = 0;
  // The derivatives of one player's cost in all of x.
  virtual void cost_gradient(ConstVectorRef point, int player, VectorRef out) = 0;
  // F: the derivatives of each player's cost in its own variables, stacked.
  virtual void own_gradient(ConstVectorRef point, VectorRef out) = 0;
  // L = F + (dL/du) u, and dL/dx.
  virtual void lagrangian(ConstVectorRef z, VectorRef out) = 0;
  virtual void lagrangian_jacobian(ConstVectorRef z, Eigen::Ref<Matrix> out) = 0;

  // One player's block of F, and its diagonal block of dL/dx. Override them where a part is
  // cheaper than the whole.
  virtual void player_gradient(ConstVectorRef point, int player, VectorRef out) {
    Vector whole(layout_.variables());
    own_gradient(point, whole);
    out = whole.segment(layout_.variables_of(player).first, out.size());
  }
  virtual void player_hessian(ConstVectorRef z, int player, Matrix& out) {
    Matrix whole(layout_.variables(), layout_.variables());
    lagrangian_jacobian(z, whole);
    const Range own = layout_.variables_of(player);
    out = whole.block(own.first, own.first, own.size, own.size);
  }

  // dL/du: the transpose of dc/dx, less the entries of rivals' constraints.
  void multiplier_jacobian(const Matrix& constraint_jacobian, Eigen::Ref<Matrix> out) const {
    out.setZero();
    for (int i = 0; i < layout_.players(); ++i) {
      const Range own = layout_.variables_of(i);
      for (const Range rows : {layout_.inequalities_of(i), layout_.shared()}) {
        out.block(own.first, rows.first, own.size, rows.size) =
            constraint_jacobian.block(rows.first, own.first, rows.size, own.size).transpose();
      }
    }
  }

 private:
  Layout layout_;
};

}  // namespace gne
