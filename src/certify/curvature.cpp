#include "certify/curvature.h"

#include <map>

#include "linalg/triangular.h"

namespace gne {

namespace {
// A bound or a constraint holds a variable only if its price is clearly above zero.
constexpr double kClearPrice = 1e-7;
constexpr std::size_t kLargestDenseBlock = 300;
// Reading more rows one by one through many aggregates takes longer than the dense test.
constexpr std::size_t kFewRowsRead = 16;

// Reads `rows` in one pass, since in a recursion each of them reaches nearly every aggregate. Calls
// visit(position in `rows`, column, value) for the columns of `own` and those after the variables.
// Returns whether the entries in `own` are the same at every point.
template <typename Visitor>
bool read_block(const SparseRows& jacobian, const std::vector<int>& rows, Range own, int variables,
                const Visitor& visit) {
  struct Reached {
    Vector factors;
    bool is_constant;
  };
  const SparsePattern& at = *jacobian.pattern;
  const auto size = static_cast<Index>(rows.size());
  std::map<int, Reached> pending;
  bool all_constant = true;
  const auto read = [&](int row, Index first, const Reached& path) {
    const int* columns = at.columns.data();
    const int* end = columns + at.row_start[row + 1] - (row >= at.plain_rows() ? 1 : 0);
    for (const Range part : {own, Range{variables, at.rows() - variables}}) {
      const int* entry = std::lower_bound(columns + at.row_start[row], end, part.first);
      for (; entry < end && *entry < part.end(); ++entry) {
        const double value = jacobian.values[entry - columns];
        const bool is_constant =
            path.is_constant && !at.constant.empty() && at.constant[entry - columns];
        if (*entry < at.plain_rows()) {
          for (Index a = 0; a < path.factors.size(); ++a)
            visit(first + a, *entry, value * path.factors[a]);
          all_constant = all_constant && (is_constant || *entry >= variables);
          continue;
        }
        const auto [next, is_new] = pending.try_emplace(*entry);
        if (is_new) next->second = {Vector::Zero(size), true};
        next->second.factors.segment(first, path.factors.size()) -= value * path.factors;
        next->second.is_constant = next->second.is_constant && is_constant;
      }
    }
  };
  const Reached itself{Vector::Ones(1), true};
  for (Index a = 0; a < size; ++a) read(rows[a], a, itself);
  while (!pending.empty()) {
    const auto last = pending.extract(std::prev(pending.end()));
    read(last.key(), 0, last.mapped());
  }
  return all_constant;
}

}  // namespace

double CurvatureTest::unit(const Evidence& evidence, int variable) const {
  return std::max(std::abs(evidence.point.z[variable]), evidence.typical[variable]);
}

// Curvature below this could be rounding error.
double CurvatureTest::floor(const Evidence& evidence, int player, int variable) const {
  const double length = unit(evidence, variable);
  return (1e-11 * evidence.sizes[variable] + 1e-13 * std::abs(evidence.costs[player]) / length) /
         length;
}

// Gershgorin's bound: sufficient, and linear in the size of the player.
bool CurvatureTest::is_diagonally_dominant(const Evidence& evidence, int player) {
  const Layout& layout = evidence.model.layout();
  const Range own = layout.variables_of(player);
  bool all_constant = true;
  bool all_clear = true;
  for (const int j : free_) {
    const auto dominance = [&](const SparseRows& jacobian, bool* constant) {
      double excess = 0;
      *constant = reader_.read(jacobian, j, own, [&](int k, double value) {
        if (position_[k - own.first] >= 0) excess += k == j ? value : -std::abs(value);
      });
      return excess;
    };
    bool constant = false;
    const double here = dominance(evidence.jacobian, &constant);
    if (!(here >= 0)) return false;
    all_constant = all_constant && constant;
    const double change = constant ? 0 : std::abs(dominance(evidence.nearby, &constant) - here);
    all_clear = all_clear && here > floor(evidence, player, j) + evidence.nearby_share * change;
    // A convex quadratic has no inflections, so it needs no margin.
    if (!all_clear && !all_constant) return false;
  }
  return true;
}

// The Hessian is positive along the active constraints if it is so with a large penalty on them.
bool CurvatureTest::is_positive_on_tangents(const Evidence& evidence, int player) {
  const Layout& layout = evidence.model.layout();
  const Range own = layout.variables_of(player);
  const int variables = layout.variables();
  const auto size = static_cast<Index>(free_.size());
  Matrix hessian = Matrix::Zero(size, size);
  Matrix nearby = Matrix::Zero(size, size);
  std::map<int, Vector> normals;
  Vector units(size);
  Vector margin(size);
  for (Index a = 0; a < size; ++a) {
    const int j = free_[a];
    units[a] = unit(evidence, j);
    margin[a] = floor(evidence, player, j) * units[a] * units[a];
  }
  const auto add = [&](Matrix& block, Index a, int k, double value) {
    if (k < variables && position_[k - own.first] >= 0) block(a, position_[k - own.first]) += value;
  };
  const bool constant =
      read_block(evidence.jacobian, free_, own, variables, [&](Index a, int k, double value) {
        add(hessian, a, k, value);
        if (k < variables || k >= variables + layout.rows()) return;
        normals.try_emplace(k, Vector::Zero(size)).first->second[a] += value;
      });
  read_block(evidence.nearby, free_, own, variables,
             [&](Index a, int k, double value) { add(nearby, a, k, value); });
  const auto scaled = [&units](const Matrix& block) -> Matrix {
    return units.asDiagonal() * (block + block.transpose()) * (0.5 * units).asDiagonal();
  };
  Matrix tested = scaled(hessian);
  const double norm = std::max(tested.cwiseAbs().maxCoeff(), 1e4 * margin.maxCoeff());
  if (constant) {
    margin = -1e-12 * tested.diagonal().cwiseAbs().array() - 1e-300;
    Matrix widened = tested;
    widened.diagonal() -= margin;
    if (cholesky_in_place(widened)) return true;
  }
  margin = margin.cwiseMax(0).array() + 1e-10 * norm;
  margin += evidence.nearby_share * scaled(nearby - hessian).cwiseAbs().rowwise().sum();
  tested.diagonal() -= margin;
  for (const auto& [column, normal] : normals) {
    bool holds = layout.is_equality(column - variables);
    for (Index a = 0; a < size; ++a) {
      holds = holds || std::abs(normal[a] * evidence.point.z[column]) >
                           kClearPrice * evidence.sizes[free_[a]];
    }
    const Vector direction = normal.cwiseProduct(units).normalized();
    if (holds) tested.noalias() += 1e4 * norm * direction * direction.transpose();
  }
  return norm > 0 && tested.allFinite() && cholesky_in_place(tested);
}

bool CurvatureTest::is_minimum(const Evidence& evidence, int player) {
  const Model& model = evidence.model;
  const Range own = model.layout().variables_of(player);
  free_.clear();
  position_.resize(own.size);
  for (int j = own.first; j < own.end(); ++j) {
    const bool held = model.lower()[j] == model.upper()[j] ||
                      (violation(model, evidence.point, j) == 0 &&
                       std::abs(evidence.point.f[j]) > kClearPrice * evidence.sizes[j]);
    position_[j - own.first] = held ? -1 : static_cast<int>(free_.size());
    if (!held) free_.push_back(j);
  }
  const bool fits_dense = free_.size() <= kLargestDenseBlock;
  const bool reads_slowly =
      free_.size() > kFewRowsRead && evidence.jacobian.pattern->aggregates > own.size;
  return (!(fits_dense && reads_slowly) && is_diagonally_dominant(evidence, player)) ||
         (fits_dense && is_positive_on_tangents(evidence, player));
}

}  // namespace gne
