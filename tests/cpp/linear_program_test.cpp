// Linear programs in two variables, whose optimum is the best of their corners.
#include <doctest/doctest.h>

#include "draws.h"
#include "methods/dual_simplex.h"

namespace gne {
namespace {

// Each row (a, b, c) of `rows` states a x + b y + c <= 0. Infinite if no corner meets them all.
double least_at_corners(const Vector& costs, const Matrix& rows) {
  double least = kInfinity;
  for (Index i = 0; i < rows.rows(); ++i) {
    for (Index j = 0; j < i; ++j) {
      const double determinant = rows(i, 0) * rows(j, 1) - rows(i, 1) * rows(j, 0);
      if (determinant == 0) continue;
      const Eigen::Vector3d corner(
          (rows(i, 1) * rows(j, 2) - rows(i, 2) * rows(j, 1)) / determinant,
          (rows(i, 2) * rows(j, 0) - rows(i, 0) * rows(j, 2)) / determinant, 1);
      if ((rows * corner).maxCoeff() < 1e-12) least = std::min(least, costs.dot(corner.head(2)));
    }
  }
  return least;
}

TEST_CASE("the dual simplex method bounds a program at its optimum, or proves it infeasible") {
  Draws draws;
  const Poll never_stop = [] {};
  int infeasible = 0;
  for (int count = 0; count < 300; ++count) {
    const Vector costs = draws.matrix(2, 1);
    Matrix rows = draws.matrix(8, 3);
    rows.topRows(4) << 1, 0, -2, -1, 0, -2, 0, 1, -2, 0, -1, -2;
    const std::vector<Interval> box(2, {-2, 2});
    DualSimplex program(costs, box, box);
    for (Index r = 4; r < rows.rows(); ++r) {
      program.add_row({rows(r, 2), {{0, rows(r, 0)}, {1, rows(r, 1)}}}, false, 0);
    }
    Budget budget(1e7, never_stop);
    program.solve(budget);
    const double least = least_at_corners(costs, rows);
    infeasible += least == kInfinity ? 1 : 0;
    CHECK(program.bound().value <= least + 1e-14);
    CHECK(program.bound().value >= least - 1e-9);
  }
  CHECK(infeasible > 10);
}

}  // namespace
}  // namespace gne
