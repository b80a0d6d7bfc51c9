#include "methods/scaling.h"

#include <cmath>

namespace gne {

namespace {

// A column that counts for less than this in every equation would be lost in the damping.
constexpr double kTinyShare = 1e-7;

bool is_usable(double size) { return size > 1e-280 && size < 1e280; }

// The variable's own size, or the distance to its own best reply. 0 when neither is known.
double own_unit(const Model& model, const Point& point, const SparseRows& jacobian, int j) {
  const double slope = point.f[j];
  const double reach = std::abs(slope / jacobian.values[jacobian.pattern->diagonal[j]]);
  const double room = slope > 0 ? point.z[j] - model.lower()[j] : model.upper()[j] - point.z[j];
  const double unit = std::max(std::abs(point.z[j]), is_usable(reach) ? std::min(reach, room) : 0);
  return is_usable(unit) ? unit : 0;
}

// A variable without a unit gets the one that makes it matter as much as the rest of its rows.
bool borrow_units(const Model& model, const Point& point, const SparseRows& jacobian,
                  Vector& unit) {
  const SparsePattern& at = *jacobian.pattern;
  const int variables = model.layout().variables();
  jacobian.extend_magnitudes(unit);
  Vector log_total = Vector::Zero(variables);
  Vector count = Vector::Zero(variables);
  for (int row = 0; row < at.plain_rows(); ++row) {
    const double size = std::abs(point.f[row]) + jacobian.row_magnitude(row, unit.data());
    for (int k = at.row_start[row]; k < at.row_start[row + 1] && at.columns[k] < variables; ++k) {
      const double candidate = size / std::abs(jacobian.values[k]);
      if (unit[at.columns[k]] > 0 || !is_usable(candidate)) continue;
      log_total[at.columns[k]] += std::log(candidate);
      ++count[at.columns[k]];
    }
  }
  for (int j = 0; j < variables; ++j) {
    if (count[j] == 0) continue;
    const double width = model.upper()[j] - model.lower()[j];
    unit[j] = std::min(std::exp(log_total[j] / count[j]), width > 0 ? width : kInfinity);
  }
  return count.sum() > 0;
}

void fill_variable_units(const Model& model, const Point& point, const SparseRows& jacobian,
                         Vector& unit) {
  const int variables = model.layout().variables();
  for (int j = 0; j < variables; ++j) unit[j] = own_unit(model, point, jacobian, j);
  for (int round = 0; unit.head(variables).minCoeff() == 0; ++round) {
    if (round < 3 && borrow_units(model, point, jacobian, unit)) continue;
    for (int j = 0; j < variables; ++j) {
      const double width = model.upper()[j] - model.lower()[j];
      if (unit[j] == 0) unit[j] = is_usable(width) && width < 1e15 ? width : 1;
    }
  }
}

// How much each player's cost changes over one unit of its most influential variable.
Vector cost_sizes(const ModelLayout& layout, const Vector& size, const Vector& unit) {
  Vector result(layout.players());
  for (int player = 0; player < layout.players(); ++player) {
    const Range own = layout.variables_of(player);
    const double largest = size.segment(own.first, own.size)
                               .cwiseProduct(unit.segment(own.first, own.size))
                               .maxCoeff();
    result[player] = is_usable(largest) ? largest : 1;
  }
  return result;
}

// A multiplier's unit is the price at which its constraint balances the gradients it acts on.
void fill_multiplier_units(const Model& model, const Point& point, const SparseRows& jacobian,
                           const Vector& size, Vector& unit) {
  const ModelLayout& layout = model.layout();
  const SparsePattern& at = *jacobian.pattern;
  const int variables = layout.variables();
  Vector pull = Vector::Zero(layout.rows());
  Vector weight = Vector::Zero(layout.rows());
  for (int j = 0; j < variables; ++j) {
    if (size[j] == 0) continue;
    for (int k = at.row_start[j]; k < at.row_start[j + 1]; ++k) {
      const int row = at.columns[k] - variables;
      if (row < 0 || row >= layout.rows()) continue;
      const double effect = std::abs(jacobian.values[k]) * unit[j];
      pull[row] += effect * size[j] * unit[j];
      weight[row] += effect * effect;
    }
  }
  Vector costs;
  for (int row = 0; row < layout.rows(); ++row) {
    double price = pull[row] / weight[row];
    if (!is_usable(price)) {
      if (costs.size() == 0) costs = cost_sizes(layout, size, unit);
      price = costs[std::max(0, layout.owner_of_row(row))] / size[variables + row];
    }
    unit[variables + row] =
        std::max(is_usable(price) ? price : 1, std::abs(point.z[variables + row]));
  }
  unit.segment(variables + layout.rows(), model.size() - variables - layout.rows()).setOnes();
}

}  // namespace

void scale_aggregates(const SparseRows& jacobian, Scaling& scaling) {
  scaling.unit.conservativeResize(jacobian.pattern->rows());
  jacobian.extend_magnitudes(scaling.unit);
  for (Index k = jacobian.pattern->plain_rows(); k < scaling.unit.size(); ++k) {
    if (!is_usable(scaling.unit[k])) scaling.unit[k] = 1;
  }
}

void enlarge_tiny_units(const Model& model, const SparseRows& jacobian, double least,
                        Scaling& scaling) {
  const SparsePattern& at = *jacobian.pattern;
  Vector influence = Vector::Zero(at.rows());
  for (int row = 0; row < at.rows(); ++row) {
    const double scale = row < at.plain_rows() ? scaling.row[row] : 1 / scaling.unit[row];
    for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
      const int column = at.columns[k];
      influence[column] = std::max(influence[column], scale * std::abs(jacobian.values[k]));
    }
  }
  for (int j = 0; j < model.layout().variables(); ++j) {
    if (influence[j] < 1e-200) continue;
    const double width = model.upper()[j] - model.lower()[j];
    scaling.unit[j] = std::max(scaling.unit[j], std::min(width, least / influence[j]));
  }
  scale_aggregates(jacobian, scaling);
}

void estimate_scaling(const Model& model, const Point& point, const SparseRows& jacobian,
                      Scaling& scaling) {
  const ModelLayout& layout = model.layout();
  Vector& unit = scaling.unit;
  Vector& size = scaling.row;  // inverted at the end
  unit.setZero(jacobian.pattern->rows());
  size.resize(model.size());
  const auto measure_rows = [&] {
    jacobian.extend_magnitudes(unit);
    for (int row = 0; row < size.size(); ++row) {
      size[row] = std::abs(point.f[row]) + jacobian.row_magnitude(row, unit.data());
    }
  };
  fill_variable_units(model, point, jacobian, unit);
  measure_rows();
  if (model.size() > layout.variables()) {
    fill_multiplier_units(model, point, jacobian, size, unit);
    measure_rows();
  }
  Vector costs;
  for (int row = 0; row < size.size(); ++row) {
    if (is_usable(size[row])) continue;
    if (costs.size() == 0) costs = cost_sizes(layout, size, unit);
    size[row] = row < layout.variables() ? costs[layout.owner_of_variable(row)] / unit[row] : 1;
  }
  size = size.cwiseInverse();
  scale_aggregates(jacobian, scaling);
  for (int j = 0; j < layout.variables(); ++j) {
    const double share =
        size[j] * std::abs(jacobian.values[jacobian.pattern->diagonal[j]]) * unit[j];
    if (share > 0 && share < kTinyShare) {
      enlarge_tiny_units(model, jacobian, kTinyShare, scaling);
      break;
    }
  }
}

double merit(const Model& model, const Point& point, const Scaling& scaling) {
  double total = 0;
  for (Index k = 0; k < model.size(); ++k) {
    const double residual = natural_residual(model, point, scaling, k);
    total += residual * residual;
  }
  return std::sqrt(total / static_cast<double>(model.size()));
}

}  // namespace gne
