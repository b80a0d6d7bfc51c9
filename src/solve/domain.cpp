#include "solve/domain.h"

#include "methods/interior_point.h"
#include "problem/restrictions.h"
#include "solve/recorded_game.h"

namespace gne {

namespace {

// The nodes whose value always reaches a cost or a row, and not only on one side of a gate.
std::vector<bool> find_unconditional(const Recording& game) {
  const Graph& graph = game.graph;
  std::vector<bool> is_needed(graph.size());
  for (const Terms* roots : {&game.costs, &game.rows}) {
    for (const Term root : *roots) is_needed[root.node] = true;
  }
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    if (!is_needed[id]) continue;
    if (is_gate(graph[id].op)) {
      is_needed[graph[id].a] = true;
    } else {
      graph.for_each_operand(id, [&](NodeId operand) { is_needed[operand] = true; });
    }
  }
  return is_needed;
}

Interval domain_of_operand(const Graph& graph, const Node& node) {
  if (node.op != Op::kPower) return operation(node.op).domain;
  const Term exponent = graph.operand(node.b);
  const bool is_whole = exponent.is_constant() && exponent.weight == std::round(exponent.weight);
  return is_whole ? kWholeLine : kNonNegative;
}

// One player with no cost moves all the variables, under the constraints and the domains.
std::unique_ptr<PlayerProblem> domain_problem(Recording game, const Vector& x) {
  const Layout& layout = *game.layout;
  Graph& graph = game.graph;
  NodeValues values;
  evaluate(graph, x, values);
  Terms inequalities;
  Terms equalities;
  for (int row = 0; row < layout.rows(); ++row) {
    if (!std::isfinite(value_of(game.rows[row], values))) continue;
    (layout.is_equality(row) ? equalities : inequalities).push_back(game.rows[row]);
  }
  const std::vector<bool> is_needed = find_unconditional(game);
  for (NodeId id = graph.inputs() + 1; id < static_cast<NodeId>(is_needed.size()); ++id) {
    const Node node = graph[id];
    if (!is_needed[id] || node.op == Op::kSum || !std::isfinite(values[node.a])) continue;
    const auto [least, most] = domain_of_operand(graph, node);
    const Term operand = graph.operand(node.a);
    if (operand.is_constant()) continue;
    if (std::isfinite(least)) inequalities.push_back(graph.subtract(constant(least), operand));
    if (std::isfinite(most)) inequalities.push_back(graph.subtract(operand, constant(most)));
  }
  const auto alone = std::make_shared<Layout>();
  alone->variable_start = {0, layout.variables()};
  alone->inequality_start = {0, static_cast<int>(inequalities.size())};
  alone->equality_start = {0, static_cast<int>(equalities.size())};
  alone->lower = layout.lower;
  alone->upper = layout.upper;
  alone->weights = Vector::Ones(1);
  game.layout = alone;
  game.costs = {Term{}};
  game.rows = std::move(inequalities);
  game.rows.insert(game.rows.end(), equalities.begin(), equalities.end());
  return recorded_problem(std::move(game));
}

// With no cost, the interior point method ends near the centre of the feasible set.
std::optional<Vector> centre_of(PlayerProblem& problem, const Vector& x, const Poll& poll) {
  if (problem.layout().rows() == 0) return std::nullopt;
  const std::unique_ptr<Model> model = problem.differentiate(poll);
  Point point{model->unknowns_at(x), {}};
  if (!model->residual(point.z, point.f)) return std::nullopt;
  const SolveOptions options;
  SolverContext context;
  context.poll = poll;
  context.log.start(options);
  context.steps.reset(model->multipliers(), 1, &poll);
  Scaling scaling;
  estimate_scaling(*model, point, model->jacobian(), scaling);
  context.log.begin_at(*model, point, scaling);
  std::optional<Vector> centre;
  InteriorPoint(*model, context).run(point.z, scaling, {}, [&](Vector& z, const Scaling&) {
    centre = z.head(x.size());
    Vector rows(model->layout().rows());
    problem.evaluate(*centre, 0, rows);
    return (rows.head(model->layout().inequality_start.back()).array() < 0).all();
  });
  return centre;
}

}  // namespace

std::optional<Vector> point_inside_domain(Model& model, const Vector& x, const Poll& poll) {
  if (std::optional<Recording> game = current_branch(model)) {
    return centre_of(*domain_problem(std::move(*game), x), x, poll);
  }
  return centre_of(*model.restrict_at(x)->problem_of(Restrictions::kEveryone), x, poll);
}

}  // namespace gne
