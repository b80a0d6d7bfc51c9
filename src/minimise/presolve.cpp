#include "minimise/presolve.h"

#include "graph/normal_form.h"
#include "graph/range_pass.h"

namespace gne {

std::optional<Minimisation> normalised(const Minimisation& problem, SumsAsInR marked,
                                       Budget& budget) {
  constexpr double kRewritingWork = 30;
  if (!budget.buy(kRewritingWork * problem.size())) return std::nullopt;
  Terms roots = problem.roots();
  std::optional<Graph> graph =
      normal_form(problem.graph, roots, budget.left() / kRewritingWork, marked);
  if (!graph) {
    budget.note_shortage();
    return std::nullopt;
  }
  const Term cost = roots.back();
  roots.pop_back();
  return Minimisation{std::move(*graph), cost, std::move(roots), problem.limits, problem.box};
}

bool has_close_calls(const Minimisation& problem) {
  constexpr double kErrorOfWeights = 64 * kEpsilon;
  const Graph& graph = problem.graph;
  const Terms roots = problem.roots();
  RangePass pass(graph, roots);
  NoDerivatives none;
  pass.run(problem.box.data(), none);
  const std::vector<bool> live = find_live(graph, roots);
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node node = graph[id];
    if (!live[id] || node.op == Op::kSum) continue;
    // The weights have been rounded, which may have moved a value off an edge that R's lies on.
    const Interval operand = pass.value(node.a);
    const Interval a = outward(operand.lower, operand.upper, kErrorOfWeights);
    const Interval domain = node.op == Op::kPower ? kNonNegative : operation(node.op).domain;
    const bool is_input = node.a <= graph.inputs();
    const auto is_clear = [&](double end, double edge) {
      return domain.contains(end) && (end != edge || is_input || std::isinf(edge));
    };
    const bool is_inside = is_clear(a.lower, domain.lower) && is_clear(a.upper, domain.upper);
    const bool meets_pole = node.op == Op::kQuotient && pass.value(node.b).contains(0);
    if (!is_inside || meets_pole || pass.regularity({1, id}) == Regularity::kBroken) return true;
  }
  return false;
}

bool presolve(Minimisation& problem, Vector& multipliers) {
  if (problem.rows.empty()) return true;
  Box box = problem.box;
  if (!tighten_box(problem, box)) return false;
  const std::vector<Shape> shapes = find_shapes(problem.graph);
  int kept = 0;
  for (int row = 0; row < problem.row_count(); ++row) {
    const Shape shape = shapes[problem.rows[row].node];
    if (shape.degree <= 1 && shape.ridge <= problem.variables()) continue;
    problem.rows[kept] = problem.rows[row];
    problem.limits[kept] = problem.limits[row];
    multipliers[kept++] = multipliers[row];
  }
  problem.rows.resize(kept);
  problem.limits.resize(kept);
  multipliers.conservativeResize(kept);
  problem.box = std::move(box);
  return true;
}

}  // namespace gne
