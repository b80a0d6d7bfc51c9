#include "certify/curvature.h"

#include <Eigen/Cholesky>

namespace gne {

namespace {
// A bound or a constraint holds a variable only if its price is clearly above zero.
constexpr double kClearPrice = 1e-7;
constexpr std::size_t kLargestDenseBlock = 300;
constexpr int kLargestGroup = 32;
}  // namespace

template <typename Visitor>
bool OwnRowReader::read(const SparseRows& jacobian, int row, Range own, int variables,
                        bool multipliers, const Visitor& visit) {
  const SparsePattern& at = *jacobian.pattern;
  const int* columns = at.columns.data();
  bool constant = true;
  for (Pending next{row, 1, !at.constant.empty()};;) {
    const bool is_aggregate = next.row >= at.plain_rows();
    const int* end = columns + at.row_start[next.row + 1] - (is_aggregate ? 1 : 0);
    const int* entry = std::lower_bound(columns + at.row_start[next.row], end, own.first);
    const auto value = [&] { return next.factor * jacobian.values[entry - columns]; };
    const auto is_constant = [&] { return next.constant && at.constant[entry - columns]; };
    for (; entry < end && *entry < own.end(); ++entry) {
      visit(*entry, value());
      constant = constant && is_constant();
    }
    if (entry < end && end[-1] >= variables) {
      entry = std::lower_bound(entry, end, multipliers ? variables : at.plain_rows());
      for (; entry < end && *entry < at.plain_rows(); ++entry) visit(*entry, value());
      for (; entry < end; ++entry) {
        heap_.push_back({*entry, -value(), is_constant()});
        std::push_heap(heap_.begin(), heap_.end());
      }
    }
    if (heap_.empty()) return constant;
    next = {heap_.front().row, 0, true};
    while (!heap_.empty() && heap_.front().row == next.row) {
      next.factor += heap_.front().factor;
      next.constant = next.constant && heap_.front().constant;
      std::pop_heap(heap_.begin(), heap_.end());
      heap_.pop_back();
    }
  }
}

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
      *constant =
          reader_.read(jacobian, j, own, layout.variables(), false, [&](int k, double value) {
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
  }
  // A convex quadratic has no inflections, so it needs no margin.
  return all_clear || all_constant;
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
  bool constant = true;
  for (Index a = 0; a < size; ++a) {
    const int j = free_[a];
    units[a] = unit(evidence, j);
    margin[a] = floor(evidence, player, j) * units[a] * units[a];
    const auto add = [&](Matrix& block, int k, double value) {
      if (position_[k - own.first] >= 0) block(a, position_[k - own.first]) += value;
    };
    constant &= reader_.read(evidence.jacobian, j, own, variables, true, [&](int k, double value) {
      if (k < variables) return add(hessian, k, value);
      if (k >= variables + layout.rows()) return;
      normals.try_emplace(k, Vector::Zero(size)).first->second[a] += value;
    });
    reader_.read(evidence.nearby, j, own, variables, false,
                 [&](int k, double value) { add(nearby, k, value); });
  }
  const auto scaled = [&units](const Matrix& block) -> Matrix {
    return units.asDiagonal() * (block + block.transpose()) * (0.5 * units).asDiagonal();
  };
  Matrix tested = scaled(hessian);
  const double norm = std::max(tested.cwiseAbs().maxCoeff(), 1e4 * margin.maxCoeff());
  if (constant) {
    margin = -1e-12 * tested.diagonal().cwiseAbs().array() - 1e-300;
    if ((tested - Matrix(margin.asDiagonal())).llt().info() == Eigen::Success) return true;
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
  return norm > 0 && tested.allFinite() && tested.llt().info() == Eigen::Success;
}

bool CurvatureTest::bends_downward(const Layout& layout, const SparseRows& jacobian, int player) {
  const Range own = layout.variables_of(player);
  const auto is_free = [&](int j) { return layout.lower[j] != layout.upper[j]; };
  // The variables of a large player are taken in groups, which keeps the time linear.
  for (int first = own.first; first < own.end(); first += kLargestGroup) {
    const Range group{first, std::min(kLargestGroup, own.end() - first)};
    Matrix block = 1e-300 * Matrix::Identity(group.size, group.size);
    for (int j = group.first; j < group.end(); ++j) {
      if (!is_free(j)) continue;
      reader_.read(jacobian, j, group, layout.variables(), false, [&](int k, double value) {
        if (is_free(k))
          block(j - first, k - first) += value + (k == j ? 1e-9 * std::abs(value) : 0);
      });
    }
    if (block.llt().info() != Eigen::Success) return true;
  }
  return false;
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
  return is_diagonally_dominant(evidence, player) ||
         (free_.size() <= kLargestDenseBlock && is_positive_on_tangents(evidence, player));
}

}  // namespace gne
