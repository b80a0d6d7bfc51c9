// Problems with several local minima, whose global one is known by algebra.
#include <doctest/doctest.h>

#include "minimise/global_minimum.h"

namespace gne {
namespace {

const Term kX = Graph::input(0);
const Term kY = Graph::input(1);

GlobalMinimum minimum_of(const Minimisation& problem, double work = 1e8) {
  const Poll never_stop = [] {};
  Budget budget(work, never_stop);
  const Vector start = Vector::Constant(problem.variables(), 1);
  return find_global_minimum(problem, start, std::nullopt, {1e-9, 0}, budget);
}

void check_minimum(const Minimisation& problem, double least) {
  const GlobalMinimum found = minimum_of(problem);
  CHECK(found.is_closed);
  CHECK(found.cost == doctest::Approx(least).epsilon(1e-8));
  // However little work it gets, its bound holds.
  for (double work = 10; work < 1e9; work *= 10) {
    CHECK(minimum_of(problem, work).lower_bound <= least + 1e-12);
  }
}

Minimisation on_square(double lower, double upper) {
  return {Graph(2), {}, {}, {}, Box(2, {lower, upper})};
}

Term squared(Graph& graph, Term a) { return graph.apply(Op::kSquare, a); }

// sin(3 x)^2 + sin(3 y)^2 + (x + y + 2 pi)^2 / 100 + (x - y)^2 / 100 is 0 at x = y = -pi.
TEST_CASE("the deepest of many valleys is found, and proved") {
  Minimisation problem = on_square(-5, 5);
  Graph& graph = problem.graph;
  const Term shifted = graph.add(graph.add(kX, kY), constant(2 * 3.141592653589793));
  Terms terms{squared(graph, graph.apply(Op::kSin, 3 * kX)),
              squared(graph, graph.apply(Op::kSin, 3 * kY)), 0.01 * squared(graph, shifted),
              0.01 * squared(graph, graph.subtract(kX, kY))};
  problem.cost = graph.sum(terms);
  check_minimum(problem, 0);
}

// Under x y <= 1 on [0, 4]^2, -x - 2 y is least at (1/4, 4), and only locally so at (4, 1/4).
TEST_CASE("a constraint that is not convex is respected") {
  Minimisation problem = on_square(0, 4);
  problem.cost = problem.graph.add(-1 * kX, -2 * kY);
  problem.rows = {problem.graph.multiply(kX, kY)};
  problem.limits = {{-kInfinity, 1}};
  check_minimum(problem, -8.25);
}

TEST_CASE("infeasibility is proved") {
  Minimisation problem = on_square(-3, 3);
  Graph& graph = problem.graph;
  problem.cost = kX;
  problem.rows = {graph.add(squared(graph, kX), squared(graph, kY)), -1 * graph.multiply(kX, kY)};
  problem.limits = {{-kInfinity, 1}, {-kInfinity, -0.6}};
  CHECK(minimum_of(problem).lower_bound == kInfinity);
}

}  // namespace
}  // namespace gne
