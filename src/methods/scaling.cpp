#include "methods/scaling.h"

#include <cmath>
#include <utility>

#include "core/zero.h"

namespace gne {

namespace {

// A column that counts for less than this in every equation would be lost in the damping.
constexpr double kTinyShare = 1e-7;
// Bounds further apart stand in for none, and give no unit.
constexpr double kWidestBox = 1e15;

// The variable's own size, or the distance to its own best reply. 0 when neither is known.
double own_unit(const ComplementarityProblem& problem, const Point& point,
                const SparseRows& jacobian, int j) {
  const double slope = point.f[j];
  const double reach = std::abs(slope / jacobian.values[jacobian.pattern->diagonal[j]]);
  const double room = slope > 0 ? point.z[j] - problem.lower()[j] : problem.upper()[j] - point.z[j];
  const double unit =
      std::max(std::abs(point.z[j]), is_usable_size(reach) ? std::min(reach, room) : 0);
  return is_usable_size(unit) ? unit : 0;
}

// A variable without a unit gets the one that makes it matter as much as the rest of its rows.
bool borrow_units(const ComplementarityProblem& problem, const Point& point,
                  const SparseRows& jacobian, Vector& unit) {
  const SparsePattern& at = *jacobian.pattern;
  const int variables = problem.variables();
  jacobian.extend_magnitudes(unit);
  Vector log_total = Vector::Zero(variables);
  Vector count = Vector::Zero(variables);
  for (int row = 0; row < at.plain_rows(); ++row) {
    const double size = std::abs(point.f[row]) + jacobian.row_magnitude(row, unit.data());
    for (int k = at.row_start[row]; k < at.row_start[row + 1] && at.columns[k] < variables; ++k) {
      const double candidate = size / std::abs(jacobian.values[k]);
      if (unit[at.columns[k]] > 0 || !is_usable_size(candidate)) continue;
      log_total[at.columns[k]] += std::log(candidate);
      ++count[at.columns[k]];
    }
  }
  for (int j = 0; j < variables; ++j) {
    if (count[j] == 0) continue;
    const double width = problem.upper()[j] - problem.lower()[j];
    unit[j] = std::min(std::exp(log_total[j] / count[j]), width > 0 ? width : kInfinity);
  }
  return count.sum() > 0;
}

void fill_variable_units(const ComplementarityProblem& problem, const Point& point,
                         const SparseRows& jacobian, Vector& unit) {
  const int variables = problem.variables();
  for (int j = 0; j < variables; ++j) unit[j] = own_unit(problem, point, jacobian, j);
  for (int round = 0; unit.head(variables).minCoeff() == 0; ++round) {
    if (round < 3 && borrow_units(problem, point, jacobian, unit)) continue;
    for (int j = 0; j < variables; ++j) {
      const double width = problem.upper()[j] - problem.lower()[j];
      if (unit[j] == 0) unit[j] = is_usable_size(width) && width < kWidestBox ? width : 1;
    }
  }
}

// How much a cost changes over one unit of its most influential variable.
class CostSizes {
 public:
  CostSizes(const ComplementarityProblem& problem, const Vector& size, const Vector& unit)
      : problem_(problem), size_(size), unit_(unit) {}

  double of(int unknown) {
    const Range own = problem_.cost_group(unknown);
    if (std::exchange(last_group_, own.first) == own.first) return last_;
    const double largest = size_.segment(own.first, own.size)
                               .cwiseProduct(unit_.segment(own.first, own.size))
                               .maxCoeff();
    return last_ = is_usable_size(largest) ? largest : 1;
  }

 private:
  const ComplementarityProblem& problem_;
  const Vector& size_;
  const Vector& unit_;
  int last_group_ = -1;
  double last_ = 1;
};

// A multiplier's unit is the value at which its constraint balances the gradients that it acts on,
// by least squares.
void fill_multiplier_units(const ComplementarityProblem& problem, const Point& point,
                           const SparseRows& jacobian, const Vector& size, Vector& unit) {
  const SparsePattern& at = *jacobian.pattern;
  const int variables = problem.variables();
  Vector pull = Vector::Zero(problem.multipliers());
  Vector weight = Vector::Zero(problem.multipliers());
  for (int j = 0; j < variables; ++j) {
    if (size[j] == 0) continue;
    for (int k = at.row_start[j]; k < at.row_start[j + 1]; ++k) {
      const int row = at.columns[k] - variables;
      if (row < 0 || row >= problem.multipliers()) continue;
      const double effect = std::abs(jacobian.values[k]) * unit[j];
      pull[row] += effect * size[j] * unit[j];
      weight[row] += effect * effect;
    }
  }
  CostSizes costs(problem, size, unit);
  for (int row = 0; row < problem.multipliers(); ++row) {
    double multiplier = pull[row] / weight[row];
    if (!is_usable_size(multiplier)) multiplier = costs.of(variables + row) / size[variables + row];
    unit[variables + row] =
        std::max(is_usable_size(multiplier) ? multiplier : 1, std::abs(point.z[variables + row]));
  }
  unit.segment(variables + problem.multipliers(),
               problem.size() - variables - problem.multipliers())
      .setOnes();
}

}  // namespace

void scale_aggregates(const SparseRows& jacobian, Scaling& scaling) {
  scaling.unit.conservativeResize(jacobian.pattern->rows());
  jacobian.extend_magnitudes(scaling.unit);
  for (Index k = jacobian.pattern->plain_rows(); k < scaling.unit.size(); ++k) {
    if (!is_usable_size(scaling.unit[k])) scaling.unit[k] = 1;
  }
}

void enlarge_tiny_units(const ComplementarityProblem& problem, const SparseRows& jacobian,
                        double least, Scaling& scaling) {
  const SparsePattern& at = *jacobian.pattern;
  Vector influence = Vector::Zero(at.rows());
  for (int row = 0; row < at.rows(); ++row) {
    const double scale = row < at.plain_rows() ? scaling.row[row] : 1 / scaling.unit[row];
    for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
      const int column = at.columns[k];
      influence[column] = std::max(influence[column], scale * std::abs(jacobian.values[k]));
    }
  }
  for (int j = 0; j < problem.variables(); ++j) {
    if (!is_usable_size(influence[j])) continue;
    const double width = problem.upper()[j] - problem.lower()[j];
    scaling.unit[j] = std::max(scaling.unit[j], std::min(width, least / influence[j]));
  }
  scale_aggregates(jacobian, scaling);
}

void estimate_scaling(const ComplementarityProblem& problem, const Point& point,
                      const SparseRows& jacobian, Scaling& scaling) {
  Vector& unit = scaling.unit;
  Vector& size = scaling.row;  // inverted at the end
  unit.setZero(jacobian.pattern->rows());
  size.resize(problem.size());
  const auto measure_rows = [&] {
    jacobian.extend_magnitudes(unit);
    for (int row = 0; row < size.size(); ++row) {
      size[row] = std::abs(point.f[row]) + jacobian.row_magnitude(row, unit.data());
    }
  };
  fill_variable_units(problem, point, jacobian, unit);
  measure_rows();
  if (problem.size() > problem.variables()) {
    fill_multiplier_units(problem, point, jacobian, size, unit);
    measure_rows();
  }
  CostSizes costs(problem, size, unit);
  for (int row = 0; row < size.size(); ++row) {
    if (is_usable_size(size[row])) continue;
    size[row] = row < problem.variables() ? costs.of(row) / unit[row] : 1;
  }
  size = size.cwiseInverse();
  scale_aggregates(jacobian, scaling);
  for (int j = 0; j < problem.variables(); ++j) {
    const double share =
        size[j] * std::abs(jacobian.values[jacobian.pattern->diagonal[j]]) * unit[j];
    if (share > 0 && share < kTinyShare) {
      enlarge_tiny_units(problem, jacobian, kTinyShare, scaling);
      break;
    }
  }
}

double merit(const ComplementarityProblem& problem, const Point& point, const Scaling& scaling) {
  double total = 0;
  for (Index k = 0; k < problem.size(); ++k) {
    const double residual = natural_residual(problem, point, scaling, k);
    total += residual * residual;
  }
  return std::sqrt(total / static_cast<double>(problem.size()));
}

}  // namespace gne
