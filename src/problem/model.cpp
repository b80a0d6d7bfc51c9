#include "problem/model.h"

#include "problem/differences.h"
#include "problem/numerical_model.h"

namespace gne {

void Functions::evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows) {
  for (int player = 0; player < layout().players(); ++player) {
    Vector binding(layout().rows_binding(player));
    costs[player] = evaluate(x, player, binding);
    for (int k = 0; k < binding.size(); ++k) rows[layout().row_binding(player, k)] = binding[k];
  }
  evaluate_conditions(x, rows.tail(layout().unowned));
}

std::unique_ptr<Model> Functions::differentiate(const Poll& poll) {
  return std::make_unique<NumericalModel>(*this, poll);
}

Model::Model(SharedLayout layout, int kinks, const Precision& precision)
    : ComplementarityProblem(layout->variables(), layout->multipliers(), precision),
      layout_(std::move(layout)) {
  const int variables = layout_->variables();
  lower_.setZero(variables + layout_->multipliers() + kinks);
  upper_.setConstant(lower_.size(), kInfinity);
  lower_.head(variables) = layout_->lower;
  upper_.head(variables) = layout_->upper;
  lower_.segment(variables + layout_->rows(), layout_->costates()).setConstant(-kInfinity);
  upper_.tail(kinks).setOnes();
  for (int row = 0; row < layout_->rows(); ++row) {
    if (layout_->is_equality(row)) lower_[variables + row] = -kInfinity;
  }
}

Range Model::cost_group(int unknown) const {
  const int row = unknown - variables();
  const Layout& game = layout();
  int player = row < 0 ? game.owner_of_variable(unknown) : std::max(0, game.owner_of_row(row));
  if (row >= game.rows()) player = game.owner_of_costate(row - game.rows());
  return player < 0 ? Range{game.owned(), game.unowned} : game.variables_of(player);
}

void Model::set_parameters(ConstVectorRef parameters) { parameters_ = parameters; }

Matrix Model::parameter_slopes(const Vector& z, const std::vector<int>& which) {
  const Vector centre = parameters_;
  Matrix slopes(size(), static_cast<Index>(which.size()));
  Vector f;
  Vector unmoved;
  for (Index k = 0; k < slopes.cols(); ++k) {
    const auto residual_at = [&](double value) -> Vector {
      Vector moved = centre;
      moved[which[k]] = value;
      set_parameters(moved);
      return residual(z, f) ? f : Vector::Constant(size(), kNaN);
    };
    const double at = centre[which[k]];
    if (k == 0) unmoved = residual_at(at);
    slopes.col(k) =
        vector_slope(residual_at, at, unmoved, {1e-3 * (at == 0 ? 1 : std::abs(at)), true});
  }
  set_parameters(centre);
  return slopes;
}

}  // namespace gne
