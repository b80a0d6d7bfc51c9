#include "problem/numerical_model.h"

#include "problem/differences.h"
#include "problem/restrictions.h"

namespace gne {

NumericalModel::NumericalModel(Functions& functions, const Poll& poll)
    : Model(functions.shared_layout(), 0, kNumericalDerivatives),
      functions_(functions),
      poll_(poll) {
  if (size() > kMaxNumericalUnknowns) {
    throw std::length_error(
        "numerical derivatives are limited to 5,000 variables and constraints together; reduce "
        "`dims`, or rewrite the functions so that they can be traced");
  }
}

void NumericalModel::set_parameters(ConstVectorRef parameters) {
  Model::set_parameters(parameters);
  functions_.set_parameters(parameters);
}

void NumericalModel::select_player(int player) {
  player_ = player;
  rows_.resize(layout().rows_binding(player));
  prices_.resize(rows_.size());
  for (int k = 0; k < rows_.size(); ++k)
    prices_[k] = z_[x_.size() + layout().row_binding(player, k)];
  prices_.tail(layout().shared().size) /= layout().weights[player];
}

double NumericalModel::lagrangian() {
  poll_();
  const double cost = functions_.evaluate(x_, player_, rows_);
  return cost + prices_.dot(rows_);
}

bool NumericalModel::residual(const Vector& z, Vector& f) {
  ++residual_count_;
  const int variables = layout().variables();
  z_ = z;
  x_ = z.head(variables);
  f.setConstant(size(), kNaN);
  noise_.setZero(size());
  steps_.setZero(variables);
  costs_.resize(layout().players());
  bool defined = true;
  for (int player = 0; player < layout().players(); ++player) {
    select_player(player);
    costs_[player] = functions_.evaluate(x_, player, rows_);
    for (int k = 0; k < rows_.size(); ++k)
      f[variables + layout().row_binding(player, k)] = -rows_[k];
    const double centre = costs_[player] + prices_.dot(rows_);
    defined = defined && std::isfinite(centre);
    const Range own = layout().variables_of(player);
    for (int j = own.first; j < own.end() && defined; ++j) {
      const auto along = [&](double value) {
        x_[j] = value;
        return lagrangian();
      };
      const Slope slope = extrapolated_slope(along, z[j], centre, lower()[j], upper()[j]);
      x_[j] = z[j];
      f[j] = slope.value;
      noise_[j] = 2 * slope.error;
      steps_[j] = slope.step / 32;
    }
  }
  return f.allFinite();
}

std::pair<double, double> NumericalModel::stencil(int variable) const {
  const double step = steps_[variable];
  const double low =
      std::max(lower()[variable], std::min(z_[variable] - step, upper()[variable] - 2 * step));
  return {low, std::min(upper()[variable], low + 2 * step)};
}

double NumericalModel::second_difference(int first, int second) {
  const auto [low, high] = stencil(first);
  const auto [other_low, other_high] = stencil(second);
  if (low == high || other_low == other_high) return 0;
  const auto at = [&](double a, double b) {
    x_[first] = a;
    x_[second] = b;
    const double value = lagrangian();
    x_[first] = z_[first];
    x_[second] = z_[second];
    return value;
  };
  if (first == second) {
    const double middle = (low + high) / 2;
    return (at(high, high) - 2 * at(middle, middle) + at(low, low)) /
           ((high - middle) * (middle - low));
  }
  return (at(high, other_high) - at(high, other_low) - at(low, other_high) + at(low, other_low)) /
         ((high - low) * (other_high - other_low));
}

SparseRows& NumericalModel::raw_jacobian() {
  const int variables = layout().variables();
  if (!jacobian_.pattern) {
    jacobian_.pattern =
        std::make_shared<SparsePattern>(SparsePattern::dense(static_cast<int>(size())));
  }
  jacobian_.values.setZero(size() * size());
  const auto entry = [&](int row, int column) -> double& {
    return jacobian_.values[row * size() + column];
  };
  for (int player = 0; player < layout().players(); ++player) {
    select_player(player);
    const Range own = layout().variables_of(player);
    for (int k = 0; k < variables; ++k) {
      const bool is_own = k >= own.first && k < own.end();
      for (int j = own.first; j < own.end(); ++j) {
        entry(j, k) = is_own && j < k ? entry(k, j) : second_difference(j, k);
      }
      const auto [low, high] = stencil(k);
      if (rows_.size() == 0 || low == high) continue;
      x_[k] = low;
      lagrangian();
      const Vector below = rows_;
      x_[k] = high;
      lagrangian();
      x_[k] = z_[k];
      for (int r = 0; r < rows_.size(); ++r) {
        const int row = layout().row_binding(player, r);
        const double slope = (rows_[r] - below[r]) / (high - low);
        entry(variables + row, k) = -slope;
        const double weight = row >= layout().shared().first ? layout().weights[player] : 1;
        if (is_own) entry(k, variables + row) = slope / weight;
      }
    }
  }
  return jacobian_;
}

// The values came from these functions already, but this call lets their warnings through.
bool NumericalModel::confirm(const Vector&, const Vector& costs, const Vector&, const Vector&) {
  Vector again = costs;
  Vector rows = Vector::Zero(layout().rows());
  functions_.evaluate_all(x_, again, rows);
  return again.allFinite() && rows.allFinite();
}

std::unique_ptr<Restrictions> NumericalModel::restrict_at(ConstVectorRef x) {
  return restrict_functions(functions_, x);
}

}  // namespace gne
