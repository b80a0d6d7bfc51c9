// Linear systems whose answer is chosen first.
#include <doctest/doctest.h>

#include "draws.h"
#include "linalg/dense_lu.h"
#include "linalg/multifrontal_lu.h"

namespace gne {
namespace {

TEST_CASE("dense LU solves systems of sizes around those of its blocks") {
  Draws draws;
  DenseLu lu;
  for (const Index size : {1, 2, 7, 47, 48, 97, 260}) {
    const Matrix matrix = draws.matrix(size, size);
    const Vector answer = draws.matrix(size, 1);
    Vector values = matrix * answer;
    REQUIRE(lu.factor(matrix));
    lu.solve_in_place(values);
    CHECK(values.isApprox(answer, 1e-9));
  }
}

TEST_CASE("dense LU knows the sign of the determinant, and refuses a singular matrix") {
  DenseLu lu;
  Matrix matrix(2, 2);
  matrix << 1, 2, 3, 4;
  REQUIRE(lu.factor(matrix));
  CHECK(lu.sign_of_determinant() == -1);
  REQUIRE(lu.factor(matrix.colwise().reverse()));
  CHECK(lu.sign_of_determinant() == 1);
  matrix << 1, 2, 2, 4;
  CHECK_FALSE(lu.factor(matrix));
}

// Neighbours on a torus, where every third diagonal entry is 0, so that pivots must be delayed.
TEST_CASE("sparse LU solves a system with zeros on its diagonal") {
  constexpr int kSide = 17;
  constexpr int kSize = kSide * kSide;
  Draws draws;
  auto pattern = std::make_shared<SparsePattern>();
  std::vector<double> entries;
  for (int row = 0; row < kSize; ++row) {
    for (int column = 0; column < kSize; ++column) {
      const int step = std::min((row - column + kSize) % kSize, (column - row + kSize) % kSize);
      if (step > 1 && step != kSide) continue;
      pattern->columns.push_back(column);
      entries.push_back(step == 0 && row % 3 == 0 ? 0 : draws.between(0.5, 1.5));
    }
    pattern->row_start.push_back(static_cast<int>(entries.size()));
  }
  pattern->find_diagonal();
  const SparseRows matrix{pattern, Vector::Map(entries.data(), static_cast<Index>(entries.size()))};
  const Scaling units{Vector::Ones(kSize), Vector::Ones(kSize)};
  const Flags fixed(kSize, 0);
  const StepSystem system{&matrix, &units, &fixed};
  ReducedMatrix reduced;
  reduced.build(system);
  MultifrontalLu lu;
  const Poll never_stop = [] {};
  REQUIRE(lu.factor(reduced, never_stop, 2));
  const Vector answer = draws.matrix(kSize, 1);
  Vector values(kSize);
  reduced.reduce_rhs(system, matrix.to_dense(kSize, kSize) * answer, 1, values);
  Vector found(kSize);
  lu.solve(values.data(), found.data());
  CHECK(found.isApprox(answer, 1e-7));
}

}  // namespace
}  // namespace gne
