#include "certify/global/single_valley.h"

#include "graph/jets.h"

namespace gne {

namespace {

// The floor of the valley reaches this share of the variable's size to each side. The bound loses
// about its square.
constexpr double kFloorReach = 1e-5;

// Whether the cost is a constant plus a power of `factor` times something that is free of it.
bool is_factor(const Graph& graph, NodeId factor, NodeId cost) {
  std::vector<double> powers(graph.size());  // NaN where there is no one power
  powers[factor] = 1;
  for (NodeId id = factor + 1; id <= cost; ++id) {
    const Node& node = graph[id];
    double& power = powers[id];
    if (node.op == Op::kSum) {
      bool is_first = true;
      graph.for_each_operand(id, [&](NodeId operand) {
        if (id == cost && operand == kOne) return;
        power = std::exchange(is_first, false) || power == powers[operand] ? powers[operand] : kNaN;
      });
    } else if (node.op == Op::kProduct || node.op == Op::kQuotient) {
      power = powers[node.a] + (node.op == Op::kProduct ? powers[node.b] : -powers[node.b]);
    } else {
      power = powers[node.a] == 0 && powers[node.b] == 0 ? 0 : kNaN;
    }
  }
  return std::abs(powers[cost]) > 0;
}

// A demand such as exp(-p) or p^-2 multiplies every term of a profit's slope, and the ranges of
// those terms show its sign only without it. Returns kOne if there is no such factor.
NodeId find_positive_factor(const Minimisation& problem) {
  const Graph& graph = problem.graph;
  for (NodeId id = problem.cost.node; id > graph.inputs(); --id) {
    const Node& node = graph[id];
    if (node.op == Op::kExp || (node.op == Op::kPower && graph.operand(node.b).is_constant())) {
      return is_factor(graph, id, problem.cost.node) ? id : kOne;
    }
  }
  return kOne;
}

}  // namespace

double single_valley_bound(const Incumbent& best, Budget& budget) {
  const Minimisation& problem = best.problem;
  if (problem.variables() != 1 || !problem.rows.empty() || !best.exists()) return -kInfinity;
  const Term cost = problem.cost;
  const Interval range = problem.box[0];
  const double at = best.at[0];
  const Interval floor = intersection(range, at + kFloorReach * best.unit(0) * Interval{-1, 1});
  Jets jets(problem.graph);
  const auto slopes_over = [&](Interval part) {
    budget.spend(jets.evaluate({part}, 1, 1));
    const bool has_slopes =
        jets.regularity(cost) != Regularity::kBroken && !jets.value(cost).is_empty();
    return has_slopes ? jets.gradient(cost, 0) : kWholeLine;
  };

  jets.divide_by(find_positive_factor(problem));
  if (floor.upper < range.upper && !(slopes_over({floor.upper, range.upper}).lower >= 0))
    return -kInfinity;
  if (floor.lower > range.lower && !(slopes_over({range.lower, floor.lower}).upper <= 0))
    return -kInfinity;
  jets.divide_by(kOne);
  const Interval change = slopes_over(floor) * (-at + floor);
  if (jets.regularity(cost) != Regularity::kContinuous) return -kInfinity;
  budget.spend(jets.evaluate({exactly(at)}, 0, 0));
  return (jets.value(cost) + change).lower;
}

}  // namespace gne
