#include "linalg/step_factorisation.h"

#include "linalg/dense_lu.h"
#include "linalg/sparse_elimination.h"
#include "linalg/sparse_lu.h"

namespace gne {

namespace {

class Dense final : public Factorisation {
 public:
  bool factor(const ReducedMatrix& matrix, const Poll& poll) override {
    const SparsePattern& at = matrix.pattern;
    dense_.setZero(matrix.size(), matrix.size());
    for (int row = 0; row < matrix.size(); ++row) {
      for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
        dense_(row, at.columns[k]) = matrix.values[k];
      }
    }
    return lu_.factor(dense_, poll);
  }

  void solve(const double* rhs, double* solution) override {
    std::copy_n(rhs, dense_.rows(), solution);
    lu_.solve_in_place(Eigen::Map<Vector>(solution, dense_.rows()));
  }

 private:
  Matrix dense_;
  DenseLu lu_;
};

class Incomplete final : public Factorisation {
 public:
  bool factor(const ReducedMatrix& matrix, const Poll& poll) override {
    lu_.factor(matrix.pattern, matrix.values.data(), poll);
    return true;
  }
  void solve(const double* rhs, double* solution) override { lu_.solve(rhs, solution); }

 private:
  DiagonalLu lu_;
};

// Rows that are not kept stay in the pattern as rows of the identity, so that one analysis
// serves every active set.
class Static final : public Factorisation {
 public:
  bool factor(const ReducedMatrix& matrix, const Poll& poll) override {
    const Elimination& elimination = elimination_of(*matrix.whole, poll);
    if (!elimination.factors) return false;
    const SparsePattern& factors = *elimination.factors;
    position_.resize(matrix.size());
    for (int row = 0; row < matrix.size(); ++row) {
      position_[row] = elimination.position[matrix.kept[row]];
    }
    double* values = lu_.storage(factors);
    for (const int diagonal : factors.diagonal) values[diagonal] = 1;
    place_.resize(factors.rows());
    const SparsePattern& at = matrix.pattern;
    for (int row = 0; row < matrix.size(); ++row) {
      const int target = position_[row];
      for (int k = factors.row_start[target]; k < factors.row_start[target + 1]; ++k) {
        place_[factors.columns[k]] = k;
      }
      for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
        values[place_[position_[at.columns[k]]]] = matrix.values[k];
      }
    }
    lu_.factor(factors, values, poll);
    work_.resize(factors.rows());
    return true;
  }

  void solve(const double* rhs, double* solution) override {
    work_.setZero();
    for (std::size_t row = 0; row < position_.size(); ++row) work_[position_[row]] = rhs[row];
    lu_.solve(work_.data(), work_.data());
    for (std::size_t row = 0; row < position_.size(); ++row) solution[row] = work_[position_[row]];
  }

 private:
  DiagonalLu lu_;
  std::vector<int> position_;
  std::vector<int> place_;
  Vector work_;
};

}  // namespace

std::unique_ptr<Factorisation> make_dense_factorisation() { return std::make_unique<Dense>(); }

std::unique_ptr<Factorisation> make_incomplete_factorisation() {
  return std::make_unique<Incomplete>();
}

std::unique_ptr<Factorisation> make_static_factorisation() { return std::make_unique<Static>(); }

}  // namespace gne
