// The linear step of interval Newton: where can the steps d lie, if values + slopes * d = 0 for
// some numbers in the ranges of `values` and `slopes`? There may be more equations than unknowns.
#pragma once

#include <vector>

#include "core/budget.h"
#include "graph/interval.h"

namespace gne {

class IntervalNewton {
 public:
  enum class Roots : std::uint8_t { kNone, kUnknown, kAtMostOne };

  // Begins a system of so many unknowns.
  void reset(int unknowns);
  // Its slopes are those at `columns`. All the ranges must be finite.
  void add_equation(Interval value, const Interval* slopes, const std::vector<int>& columns);
  // Narrows the steps, one for each unknown, which may be unbounded.
  Roots narrow(std::vector<Interval>& steps, Budget& budget);
  // After kAtMostOne: whether a step would at least halve the box, were it not for rounding.
  bool converges_fast() { return solve_comparison(4, 0); }

 private:
  using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  void choose_preconditioner(const std::vector<Interval>& steps);
  void precondition();
  bool solve_comparison(double factor, double least_pivot);
  Interval entry(int row, int column) const;

  int unknowns_ = 0;
  int equations_ = 0;
  // Ranges are kept as middles and radii, by rows. The last column holds the values.
  std::vector<double> middles_;
  std::vector<double> radii_;
  RowMatrix tableau_;  // the middles beside the preconditioner, during elimination
  RowMatrix product_middles_;
  RowMatrix product_radii_;
  std::vector<int> pivot_columns_;  // of each row, or -1
  std::vector<int> pivot_rows_;     // of each column, or -1
  RowMatrix comparison_;
  Vector units_;
  Vector reach_;
};

}  // namespace gne
