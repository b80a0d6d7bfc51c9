#include "problem/model.h"

#include "problem/numerical_model.h"
#include "problem/rounding.h"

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

double PlayerProblem::cost_error(double cost) { return kErrorOfOperation * std::abs(cost); }

double PlayerProblem::gain_error(const Vector& choice, const Vector& reply) {
  Vector rows(layout().rows());
  const double at_choice = cost_error(evaluate(choice, 0, rows));
  return at_choice + cost_error(evaluate(reply, 0, rows));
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

void Model::hold(const std::vector<int>& held, ConstVectorRef z) {
  lower_.head(variables()) = layout_->lower;
  upper_.head(variables()) = layout_->upper;
  for (const int j : held) lower_[j] = upper_[j] = z[j];
}

void Model::set_parameters(ConstVectorRef parameters) { parameters_ = parameters; }

}  // namespace gne
