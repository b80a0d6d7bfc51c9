// A small dense linear program that grows by columns: minimise costs' w, with A w = targets and
// w >= 0. Each solve goes on from the last basis, by the revised simplex method.
#pragma once

#include <vector>

#include "core/budget.h"

namespace gne {

class ColumnProgram {
 public:
  explicit ColumnProgram(Vector targets) : targets_(std::move(targets)) {}

  // Returns the column's number.
  int add(double cost, Vector entries);
  // The columns of a feasible basis, one for each row.
  void start_from(std::vector<int> basis);
  // False if it broke down or ran out of work. The results are then those of the last basis.
  bool solve(Budget& budget);

  const std::vector<int>& basis() const { return basis_; }
  const Vector& weights() const { return weights_; }  // of the basis
  const Vector& duals() const { return duals_; }
  double value() const { return targets_.dot(duals_); }

 private:
  void invert_basis();
  int entering_column() const;
  Index leaving_row(const Vector& direction) const;

  Vector targets_;
  std::vector<double> costs_;
  std::vector<Vector> columns_;
  std::vector<int> basis_;
  Matrix inverse_;
  Vector weights_;
  Vector duals_;
  Index pivots_ = 0;
};

}  // namespace gne
