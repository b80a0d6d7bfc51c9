#include "linalg/krylov.h"

#include <array>
#include <cmath>

#include "core/huge_pages.h"
#include "linalg/dense_qr.h"

namespace gne {

namespace {

constexpr int kCycle = 20;
// A residual that stays above this part of an earlier one has gained little.
constexpr double kLeastGain = 0.7;

// Vectors are made when first needed and only grow, so that later solves allocate nothing.
Eigen::Map<Vector> vector_at(std::vector<Vector>& vectors, int k, Index size) {
  if (static_cast<int>(vectors.size()) <= k) vectors.resize(k + 1);
  if (vectors[k].size() < size) resize_large(vectors[k], size);
  return {vectors[k].data(), size};
}

}  // namespace

void Gmres::cycle(const Operator& multiply, const Operator& precondition, VectorRef x,
                  const std::function<bool(double)>& is_enough) {
  const Index size = x.size();
  const auto basis = [&](int k) { return vector_at(basis_, k, size); };
  const auto direction = [&](int k) { return vector_at(directions_, k, size); };
  std::array<std::array<double, kCycle + 1>, kCycle> triangle;  // by columns
  std::array<double, kCycle + 1> goal{};
  std::array<PlaneRotation, kCycle> rotations;
  double length = goal[0] = basis(0).norm();
  int steps = 0;
  while (steps < kCycle) {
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
    column[k + 1] = length;
    for (int j = 0; j < k; ++j) rotations[j].apply(column[j], column[j + 1]);
    rotations[k] = PlaneRotation(column[k], length);
    rotations[k].apply(column[k], column[k + 1]);
    if (column[k] == 0 || !std::isfinite(column[k])) break;
    rotations[k].apply(goal[k], goal[k + 1]);
    if (is_enough(std::abs(goal[++steps]))) break;
  }
  for (int k = steps - 1; k >= 0; --k) {
    goal[k] /= triangle[k][k];
    for (int j = 0; j < k; ++j) goal[j] -= goal[k] * triangle[k][j];
    x += goal[k] * direction(k);
  }
}

double Gmres::solve(const Operator& multiply, const Operator& precondition, ConstVectorRef rhs,
                    VectorRef x, Limits limits) {
  x.setZero();
  const double first = rhs.norm();
  if (first == 0) return 0;
  Eigen::Map<Vector> residual = vector_at(basis_, 0, x.size());
  residual = rhs;
  std::vector<double> norms{first};
  const auto iterations = [&norms] { return static_cast<int>(norms.size()) - 1; };
  bool is_done = false;
  const auto is_enough = [&](double norm) {
    norms.push_back(norm);
    const bool has_stalled = iterations() >= limits.patience &&
                             !(norm < kLeastGain * norms[iterations() - limits.patience]);
    return is_done =
               norm <= limits.accuracy * first || has_stalled || iterations() == limits.iterations;
  };
  for (int end = kCycle;; end += kCycle) {
    cycle(multiply, precondition, x, is_enough);
    // A cycle that is neither done nor whole has broken down.
    if (is_done || iterations() < end) return norms.back() / first;
    multiply(x.data(), residual.data());
    residual = rhs - residual;
  }
}

}  // namespace gne
