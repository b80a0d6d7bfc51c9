#include "solve/complete/uniqueness.h"

#include "graph/shapes.h"
#include "linalg/triangular.h"
#include "solve/complete/piece_ranges.h"

namespace gne {

namespace {

// The share of the diagonal that is set aside for rounding.
constexpr double kMargin = 1e-9;

// Whether every constraint is linear, and a player's own hold none but its variables.
bool is_one_polyhedron(const Conditions& conditions) {
  const Layout& layout = *conditions.layout;
  if (layout.rows() > 0 && layout.unowned > 0) return false;
  for (int row = 0; row < layout.rows(); ++row) {
    const int owner = layout.owner_of_row(row);
    for (const Term term : summands(conditions.graph, conditions.rows[row])) {
      if (term.is_constant()) continue;
      if (term.node > layout.variables()) return false;
      if (owner >= 0 && layout.owner_of_variable(term.node - 1) != owner) return false;
    }
  }
  return layout.costates() == 0;
}

// A matrix with no positive entry off its diagonal is an M-matrix just if its pivots are positive.
bool is_m_matrix(Matrix matrix) {
  for (Index k = 0; k < matrix.rows(); ++k) {
    if (!(matrix(k, k) > kMargin)) return false;
    const Index rest = matrix.rows() - k - 1;
    for (Index column = k + 1; column < matrix.cols(); ++column) {
      const double factor = matrix(k, column) / matrix(k, k);
      if (factor != 0) matrix.col(column).tail(rest) -= factor * matrix.col(k).tail(rest);
    }
  }
  return true;
}

}  // namespace

bool has_unique_solution(const Conditions& conditions, const Cell& cell, Budget& budget) {
  const Layout& layout = *conditions.layout;
  const auto is_near_jump = [&](std::size_t k) {
    return conditions.thresholds[k].is_switch && cell.signs[layout.variables() + k] != kBelow &&
           cell.signs[layout.variables() + k] != kAbove;
  };
  for (std::size_t k = 0; k < conditions.thresholds.size(); ++k) {
    if (is_near_jump(k)) return false;
  }
  if (!is_one_polyhedron(conditions)) return false;
  std::vector<int> open;
  Terms equations;
  for (int j = 0; j < layout.variables(); ++j) {
    if (cell.box[j].is_point()) continue;
    const int player = layout.owner_of_variable(j);
    open.push_back(j);
    equations.push_back(
        player < 0
            ? conditions.rows[layout.row_of_condition(j)]
            : layout.weights[player] *
                  conditions.players[player].stationarity[j - layout.variable_start[player]]);
  }
  PieceRanges ranges(conditions, PieceRanges::Totals::kAsSums, budget);
  ranges.evaluate(ranges.cone_of(equations), cell.box, cell.signs.data() + layout.variables());
  const auto n = static_cast<Index>(open.size());
  Matrix lower(n, n);
  Matrix upper(n, n);
  Box slopes(cell.box.size());
  for (Index row = 0; row < n; ++row) {
    if (!ranges.is_continuous(equations[row])) return false;
    ranges.differentiate(equations[row], ranges.cone_of({equations[row]}), slopes.data());
    for (Index k = 0; k < n; ++k) {
      lower(row, k) = slopes[open[k]].lower;
      upper(row, k) = k == row ? lower(row, k) : slopes[open[k]].upper;
    }
  }
  if (!(lower.diagonal().array() > 0).all() || !(upper - lower).allFinite()) return false;
  budget.spend(std::pow(static_cast<double>(n), 3) / 50);
  const Vector scale = lower.diagonal().cwiseSqrt().cwiseInverse();
  lower = scale.asDiagonal() * lower * scale.asDiagonal();
  upper = scale.asDiagonal() * upper * scale.asDiagonal();
  const Matrix comparison =
      (2 - kMargin) * Matrix::Identity(n, n) - lower.cwiseAbs().cwiseMax(upper.cwiseAbs());
  if (layout.rows() == 0 && is_m_matrix(comparison)) return true;
  // The symmetric part, less the most that its uncertain entries can take from each diagonal one.
  const Matrix spread = (upper - lower) / 4;
  Matrix least = (lower + upper + lower.transpose() + upper.transpose()) / 4;
  least.diagonal() -= spread.rowwise().sum() + spread.colwise().sum().transpose() +
                      kMargin * lower.cwiseAbs().rowwise().sum();
  return cholesky_in_place(least);
}

}  // namespace gne
