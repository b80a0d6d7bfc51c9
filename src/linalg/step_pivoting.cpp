// Eigen's SparseLU, in a file of its own because it is slow to compile.
#include <Eigen/SparseLU>
#include <algorithm>
#include <numeric>

#include "linalg/sparse_elimination.h"
#include "linalg/step_factorisation.h"

namespace gne {

namespace {

// A long row that is chosen as a pivot fills every row after it. Shrinking it keeps it for last.
constexpr int kLongRow = 100;
constexpr double kLongRowScale = 1e-10;

class Pivoting final : public Factorisation {
 public:
  bool factor(const ReducedMatrix& matrix, const Poll& poll) override {
    const std::vector<int>& whole_position = elimination_of(*matrix.whole, poll).position;
    const int size = matrix.size();
    std::vector<int> order(size);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](int a, int b) {
      return whole_position[matrix.kept[a]] < whole_position[matrix.kept[b]];
    });
    position_.resize(size);
    for (int k = 0; k < size; ++k) position_[order[k]] = k;

    const SparsePattern& at = matrix.pattern;
    std::vector<Eigen::Triplet<double>> entries;
    scale_.resize(size);
    for (int row = 0; row < size; ++row) {
      scale_[row] = at.row_start[row + 1] - at.row_start[row] > kLongRow ? kLongRowScale : 1;
      for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
        entries.emplace_back(position_[row], position_[at.columns[k]],
                             scale_[row] * matrix.values[k]);
      }
    }
    Eigen::SparseMatrix<double> ordered(size, size);
    ordered.setFromTriplets(entries.begin(), entries.end());
    lu_.isSymmetric(true);
    lu_.setPivotThreshold(1e-3);
    lu_.compute(ordered);
    return lu_.info() == Eigen::Success;
  }

  void solve(const double* rhs, double* solution) override {
    Vector ordered(scale_.size());
    for (Index row = 0; row < scale_.size(); ++row)
      ordered[position_[row]] = scale_[row] * rhs[row];
    const Vector answer = lu_.solve(ordered);
    for (Index row = 0; row < scale_.size(); ++row) solution[row] = answer[position_[row]];
  }

 private:
  Eigen::SparseLU<Eigen::SparseMatrix<double>, Eigen::NaturalOrdering<int>> lu_;
  std::vector<int> position_;
  Vector scale_;
};

}  // namespace

std::unique_ptr<Factorisation> make_pivoting_factorisation() {
  return std::make_unique<Pivoting>();
}

}  // namespace gne
