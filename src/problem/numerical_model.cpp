#include "problem/numerical_model.h"

#include "problem/differences.h"
#include "problem/restrictions.h"

namespace gne {

namespace {
// Plain differences are not extrapolated, so they take this share of the best step found.
constexpr double kStencilShare = 1.0 / 32;
}  // namespace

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
  for (int k = 0; k < rows_.size(); ++k) {
    prices_[k] = z_[layout().multiplier_binding(player, k)] / layout().weight_binding(player, k);
  }
}

double NumericalModel::lagrangian() {
  poll_();
  const double cost = functions_.evaluate(x_, player_, rows_);
  return cost + prices_.dot(rows_);
}

// An integer variable has no slope, but a step of 1 shows the size of its part in each row.
void NumericalModel::add_row_noise(int variable, const Vector& f) {
  const double value = z_[variable];
  x_[variable] = value < upper()[variable] ? value + 1 : std::max(value - 1, lower()[variable]);
  lagrangian();
  x_[variable] = value;
  for (int k = 0; k < rows_.size(); ++k) {
    const int row = layout().row_binding(player_, k);
    if (row >= layout().rows()) continue;
    const double part = (rows_[k] + f[variables() + row]) * (1 + std::abs(value));
    if (std::isfinite(part)) noise_[variables() + row] += kEpsilon * std::abs(part);
  }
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
  functions_.evaluate_conditions(x_, f.segment(layout().owned(), layout().unowned));
  bool defined = true;
  for (int player = 0; player < layout().players(); ++player) {
    select_player(player);
    costs_[player] = functions_.evaluate(x_, player, rows_);
    for (int k = 0; k < rows_.size(); ++k) {
      const int row = layout().row_binding(player, k);
      if (row < layout().rows()) f[variables + row] = -rows_[k];
    }
    const double centre = costs_[player] + prices_.dot(rows_);
    defined = defined && std::isfinite(centre);
    for (int k = 0; k < layout().variables_moved(player) && defined; ++k) {
      const int j = layout().variable_moved(player, k);
      const auto along = [&](double value) {
        x_[j] = value;
        return lagrangian();
      };
      if (layout().is_integer(j)) {
        f[j] = 0;
        if (rows_.size() > 0) add_row_noise(j, f);
        continue;
      }
      const Slope slope = extrapolated_slope(along, z[j], centre, lower()[j], upper()[j]);
      x_[j] = z[j];
      f[layout().stationarity_of(player, k)] = slope.value;
      noise_[layout().stationarity_of(player, k)] = 2 * slope.error;
      steps_[j] = slope.step * kStencilShare;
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

// It also finds the steps of the unowned variables, which no player may have needed.
void NumericalModel::differentiate_conditions() {
  const int owned = layout().owned();
  Vector values(layout().unowned);
  const auto at = [&](int j, double value) -> const Vector& {
    poll_();
    x_[j] = value;
    functions_.evaluate_conditions(x_, values);
    x_[j] = z_[j];
    return values;
  };
  for (int j = 0; j < layout().variables(); ++j) {
    if (j >= owned && steps_[j] == 0) {
      const auto along = [&](double value) { return at(j, value).sum(); };
      const Slope slope = extrapolated_slope(along, z_[j], along(z_[j]), lower()[j], upper()[j]);
      steps_[j] = slope.step * kStencilShare;
    }
    const auto [low, high] = stencil(j);
    if (low == high) continue;
    const Vector below = at(j, low);
    const Vector slopes = (at(j, high) - below) / (high - low);
    for (Index k = 0; k < slopes.size(); ++k) entry(owned + k, j) = slopes[k];
  }
}

void NumericalModel::differentiate_player(int player) {
  const Layout& game = layout();
  select_player(player);
  for (int column = 0; column < game.variables(); ++column) {
    const int place = game.place_among_moved(player, column);
    const int equation = place < 0 ? -1 : game.stationarity_of(player, place);
    for (int k = 0; k < game.variables_moved(player); ++k) {
      const int j = game.variable_moved(player, k);
      entry(game.stationarity_of(player, k), column) =
          k < place ? entry(equation, j) : second_difference(j, column);
    }
    const auto [low, high] = stencil(column);
    if (rows_.size() == 0 || low == high) continue;
    x_[column] = low;
    lagrangian();
    const Vector below = rows_;
    x_[column] = high;
    lagrangian();
    x_[column] = z_[column];
    for (int k = 0; k < rows_.size(); ++k) {
      const int multiplier = game.multiplier_binding(player, k);
      const double slope = (rows_[k] - below[k]) / (high - low);
      if (game.row_binding(player, k) < game.rows()) entry(multiplier, column) = -slope;
      if (place >= 0) entry(equation, multiplier) = slope / game.weight_binding(player, k);
    }
  }
}

SparseRows& NumericalModel::raw_jacobian() {
  if (!jacobian_.pattern) {
    jacobian_.pattern =
        std::make_shared<SparsePattern>(SparsePattern::dense(static_cast<int>(size())));
  }
  jacobian_.values.setZero(size() * size());
  if (layout().unowned > 0) differentiate_conditions();
  for (int player = 0; player < layout().players(); ++player) differentiate_player(player);
  return jacobian_;
}

// The values came from these functions already, but this call lets their warnings through.
bool NumericalModel::confirm(const Vector&, const Vector&, Vector& costs) {
  Vector rows = Vector::Zero(layout().rows_and_conditions());
  functions_.evaluate_all(x_, costs, rows);
  return costs.allFinite() && rows.allFinite();
}

std::unique_ptr<Restrictions> NumericalModel::restrict_at(ConstVectorRef x) {
  return restrict_functions(functions_, x);
}

}  // namespace gne
