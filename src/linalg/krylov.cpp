#include "linalg/krylov.h"

#include <array>
#include <cmath>

#include "core/huge_pages.h"

namespace gne {

namespace {

constexpr int kCycle = 20;
// A cycle must cut the residual to this part, or the next would do no better.
constexpr double kLeastGain = 0.7;

// Vectors are made when first needed and only grow, so that later solves allocate nothing.
Eigen::Map<Vector> vector_at(std::vector<Vector>& vectors, int k, Index size) {
  if (static_cast<int>(vectors.size()) <= k) vectors.resize(k + 1);
  if (vectors[k].size() < size) resize_large(vectors[k], size);
  return {vectors[k].data(), size};
}

}  // namespace

double Gmres::cycle(const Operator& multiply, const Operator& precondition, VectorRef x,
                    double target, int most_steps) {
  const Index size = x.size();
  const auto basis = [&](int k) { return vector_at(basis_, k, size); };
  const auto direction = [&](int k) { return vector_at(directions_, k, size); };
  std::array<std::array<double, kCycle + 1>, kCycle> triangle;  // by columns
  std::array<double, kCycle + 1> goal{};
  std::array<double, kCycle> cosine{};
  std::array<double, kCycle> sine{};
  double length = goal[0] = basis(0).norm();
  int steps = 0;
  while (steps < most_steps && std::abs(goal[steps]) > target) {
    const int k = steps;
    basis(k) *= 1 / length;
    precondition(basis(k).data(), direction(k).data());
    Eigen::Map<Vector> next = basis(k + 1);
    multiply(direction(k).data(), next.data());
    std::array<double, kCycle + 1>& column = triangle[k];
    for (int j = 0; j <= k; ++j) {
      column[j] = next.dot(basis(j));
      next -= column[j] * basis(j);
    }
    length = next.norm();
    for (int j = 0; j < k; ++j) {
      const double upper = cosine[j] * column[j] + sine[j] * column[j + 1];
      column[j + 1] = cosine[j] * column[j + 1] - sine[j] * column[j];
      column[j] = upper;
    }
    const double radius = std::hypot(column[k], length);
    if (!(radius > 0) || !std::isfinite(radius)) break;
    cosine[k] = column[k] / radius;
    sine[k] = length / radius;
    column[k] = radius;
    goal[k + 1] = -sine[k] * goal[k];
    goal[k] *= cosine[k];
    ++steps;
  }
  for (int k = steps - 1; k >= 0; --k) {
    goal[k] /= triangle[k][k];
    for (int j = 0; j < k; ++j) goal[j] -= goal[k] * triangle[k][j];
    x += goal[k] * direction(k);
  }
  return std::abs(goal[steps]);
}

double Gmres::solve(const Operator& multiply, const Operator& precondition, ConstVectorRef rhs,
                    VectorRef x, double accuracy, int max_iterations) {
  x.setZero();
  const double first = rhs.norm();
  if (first == 0) return 0;
  Eigen::Map<Vector> residual = vector_at(basis_, 0, x.size());
  residual = rhs;
  double left = first;
  for (int done = 0; done < max_iterations; done += kCycle) {
    const double before = left;
    left =
        cycle(multiply, precondition, x, accuracy * first, std::min(kCycle, max_iterations - done));
    if (left <= accuracy * first || !(left < kLeastGain * before) ||
        done + kCycle >= max_iterations)
      break;
    multiply(x.data(), residual.data());
    residual = rhs - residual;
  }
  return left / first;
}

}  // namespace gne
