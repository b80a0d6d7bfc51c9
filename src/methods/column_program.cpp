#include "methods/column_program.h"

#include "linalg/dense_lu.h"

namespace gne {

namespace {
// Shares of the terms that a reduced cost sums, and of the largest entry of a pivot's column.
constexpr double kLeastReducedCost = 1e-13;
constexpr double kLeastPivot = 1e-9;
constexpr double kWeightMargin = 1e-13;
constexpr Index kPivotsBetweenInversions = 40;
constexpr Index kMostPivotsPerRow = 50;
}  // namespace

int ColumnProgram::add(double cost, Vector entries) {
  costs_.push_back(cost);
  columns_.push_back(std::move(entries));
  return static_cast<int>(costs_.size()) - 1;
}

void ColumnProgram::start_from(std::vector<int> basis) {
  basis_ = std::move(basis);
  invert_basis();
}

void ColumnProgram::invert_basis() {
  Matrix matrix(targets_.size(), targets_.size());
  for (Index k = 0; k < matrix.cols(); ++k) matrix.col(k) = columns_[basis_[k]];
  DenseLu factors;
  inverse_.setIdentity(matrix.rows(), matrix.cols());
  if (!factors.factor(matrix)) inverse_.setConstant(kNaN);
  for (Index k = 0; k < matrix.cols() && !std::isnan(inverse_(k, k)); ++k)
    factors.solve_in_place(inverse_.col(k));
}

int ColumnProgram::entering_column() const {
  int best = -1;
  double most = 0;
  for (int k = 0; k < static_cast<int>(costs_.size()); ++k) {
    const double gain = duals_.dot(columns_[k]) - costs_[k];
    if (gain <= most || std::find(basis_.begin(), basis_.end(), k) != basis_.end()) continue;
    const double size = duals_.cwiseAbs().dot(columns_[k].cwiseAbs()) + std::abs(costs_[k]);
    if (gain <= kLeastReducedCost * size) continue;
    best = k;
    most = gain;
  }
  return best;
}

// Harris's ratio test: of the rows that block within a margin, the one with the largest pivot.
Index ColumnProgram::leaving_row(const Vector& direction) const {
  const double least = kLeastPivot * direction.cwiseAbs().maxCoeff();
  double step = kInfinity;
  for (Index k = 0; k < direction.size(); ++k) {
    if (direction[k] > least) step = std::min(step, (weights_[k] + kWeightMargin) / direction[k]);
  }
  Index best = -1;
  for (Index k = 0; k < direction.size(); ++k) {
    const bool blocks = direction[k] > least && weights_[k] <= step * direction[k];
    if (blocks && (best < 0 || direction[k] > direction[best])) best = k;
  }
  return best;
}

bool ColumnProgram::solve(Budget& budget) {
  const Index rows = targets_.size();
  Vector basic_costs(rows);
  for (Index count = 0; count < kMostPivotsPerRow * rows; ++count) {
    for (Index k = 0; k < rows; ++k) basic_costs[k] = costs_[basis_[k]];
    weights_ = inverse_.lazyProduct(targets_).cwiseMax(0);
    duals_ = inverse_.transpose().lazyProduct(basic_costs);
    const auto multiplications = static_cast<double>(rows * (5 * rows + costs_.size()));
    if (!duals_.allFinite() || !budget.spend(100 + multiplications / 8)) return false;
    const int entering = entering_column();
    if (entering < 0) return true;
    const Vector direction = inverse_.lazyProduct(columns_[entering]);
    const Index leaving = leaving_row(direction);
    if (leaving < 0) return false;
    basis_[leaving] = entering;
    const Eigen::RowVectorXd pivot_row = inverse_.row(leaving) / direction[leaving];
    inverse_.noalias() -= direction.lazyProduct(pivot_row);
    inverse_.row(leaving) = pivot_row;
    if (++pivots_ % kPivotsBetweenInversions == 0) invert_basis();
  }
  return false;
}

}  // namespace gne
