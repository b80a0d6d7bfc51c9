// Sparse LU by the multifrontal method (Duff and Reid 1983): each node of the elimination tree is
// a small dense matrix, whose Schur complement is added to its parent's. One tree serves every
// active set, since the fronts are built from the rows that are kept.
#pragma once

#include "linalg/reduced_matrix.h"
#include "linalg/sparse_elimination.h"

namespace gne {

class MultifrontalLu {
 public:
  // False if the matrix is singular. Tiny pivots may be raised, so the caller refines the answer.
  bool factor(const ReducedMatrix& matrix, const Poll& poll, int threads);
  void solve(const double* rhs, double* solution);

 private:
  struct Entry {
    int row, column;
    double value;
  };
  // Its rows and columns are the pivots, then those that were delayed, then the border.
  struct Front {
    std::size_t labels, values;  // where they start in rows_ and columns_, and in factors_
    int size, pivots, border;
    int parent;  // in the tree
  };

  void group_entries(const ReducedMatrix& matrix, const Elimination& tree);
  Eigen::Map<Matrix> assemble(int node, Front& front);
  bool eliminate(Eigen::Map<Matrix> dense, Front& front, int& room, const Poll& poll, int threads);
  void pass_on(Eigen::Map<Matrix> dense, const Front& front);

  std::vector<Front> fronts_;
  std::vector<int> rows_, columns_;
  std::vector<double> factors_;  // for each front, its pivots' columns and then the rest of U
  // Work space.
  std::vector<Entry> entries_;  // grouped by node
  std::vector<int> entry_start_;
  std::vector<Front> waiting_;       // a stack of the fronts whose parents have not been assembled
  std::vector<double> complements_;  // their Schur complements
  std::vector<int> place_;           // each row's in the front being assembled, or -1
  std::vector<int> positions_;
  Vector reduced_rhs_, local_;
};

}  // namespace gne
