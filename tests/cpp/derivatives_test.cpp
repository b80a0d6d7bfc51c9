// Each way to differentiate a graph, against the derivatives worked out by hand of
// f(x, y) = x exp(x y) + log(y) / x.
#include <doctest/doctest.h>

#include "draws.h"
#include "graph/evaluate.h"
#include "graph/jets.h"
#include "graph/program.h"
#include "graph/reverse_sweep.h"

namespace gne {
namespace {

using doctest::Approx;

Term record(Graph& graph, Term x, Term y) {
  const Term growth = graph.multiply(x, graph.apply(Op::kExp, graph.multiply(x, y)));
  return graph.add(growth, graph.divide(graph.apply(Op::kLog, y), x));
}

double by_x(double x, double y) { return (1 + x * y) * std::exp(x * y) - std::log(y) / (x * x); }
double by_y(double x, double y) { return x * x * std::exp(x * y) + 1 / (x * y); }
double by_xy(double x, double y) { return x * (2 + x * y) * std::exp(x * y) - 1 / (x * x * y); }

TEST_CASE("a reverse sweep records the gradient") {
  Graph graph(2);
  const Term f = record(graph, Graph::input(0), Graph::input(1));
  ReverseSweep sweep(graph);
  sweep.seed(f);
  const Partials partials =
      sweep.run([](NodeId id) { return id != kOne; }, [](const Partial&) { return false; });
  NodeValues values;
  evaluate(graph, Eigen::Vector2d(0.7, 1.9), values);
  REQUIRE(partials.size() == 2);
  CHECK(value_of(partials[0].value, values) == Approx(by_x(0.7, 1.9)).epsilon(1e-14));
  CHECK(value_of(partials[1].value, values) == Approx(by_y(0.7, 1.9)).epsilon(1e-14));
}

TEST_CASE("ranges of derivatives hold them, and are narrow on a narrow box") {
  Graph graph(2);
  const Term f = record(graph, Graph::input(0), Graph::input(1));
  Jets jets(graph, {f});
  for (const double width : {0.5, 1e-8}) {
    jets.evaluate({{0.7, 0.7 + width}, {1.9 - width, 1.9}}, 3, 2);
    const double x = 0.7 + width / 3;
    const double y = 1.9 - width / 2;
    CHECK(jets.gradient(f, 0).contains(by_x(x, y)));
    CHECK(jets.gradient(f, 1).contains(by_y(x, y)));
    CHECK(jets.hessian(f, 1, 0).contains(by_xy(x, y)));
    CHECK(jets.hessian(f, 1, 0).width() < 200 * width);
  }
}

// Enough like outputs to run as arrays, with this platform's vector instructions.
TEST_CASE("a program gives the Jacobian of many like outputs") {
  constexpr int kCount = 203;
  Graph graph(kCount);
  Terms outputs;
  for (int k = 0; k < kCount; ++k) {
    outputs.push_back(record(graph, Graph::input(k), Graph::input((k + 1) % kCount)));
  }
  const Terms none;
  const Program program(graph, kCount, {&outputs, &none, &none}, [] {});
  Program::Memory memory;
  program.prepare(memory);
  const Vector at = Draws().matrix(kCount, 1).array() + 1.5;
  memory.values.segment(1, kCount) = at;
  program.run(Stage::kFixed, memory, 2);
  program.run(Stage::kResidual, memory, 2);
  SparseRows jacobian{program.jacobian_pattern(), {}};
  program.jacobian(memory, jacobian.values, 2);
  Matrix expected = Matrix::Zero(kCount, kCount);
  for (int k = 0; k < kCount; ++k) {
    const int next = (k + 1) % kCount;
    expected(k, k) = by_x(at[k], at[next]);
    expected(k, next) = by_y(at[k], at[next]);
  }
  CHECK(jacobian.to_dense(kCount, kCount).isApprox(expected, 1e-13));
}

}  // namespace
}  // namespace gne
