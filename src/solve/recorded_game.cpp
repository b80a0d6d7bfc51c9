#include "solve/recorded_game.h"

#include "graph/r_arithmetic.h"
#include "graph/shapes.h"
#include "problem/compiled_game.h"

namespace gne {

double RecordedFunctions::evaluate(ConstVectorRef x, int player, VectorRef rows) {
  gne::evaluate(recording_.graph, x, values_);
  for (int k = 0; k < rows.size(); ++k) {
    rows[k] = value_of(recording_.rows[layout().row_binding(player, k)], values_);
  }
  return value_of(recording_.costs[player], values_);
}

void RecordedFunctions::evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows) {
  gne::evaluate(recording_.graph, x, values_);
  for (Index k = 0; k < costs.size(); ++k) costs[k] = value_of(recording_.costs[k], values_);
  for (Index k = 0; k < rows.size(); ++k) rows[k] = value_of(recording_.rows[k], values_);
}

Terms copy_terms(const Graph& source, Terms roots, const Terms& inputs, Graph& target) {
  const std::vector<bool> is_live = find_live(source, roots);
  Terms images(source.size(), constant(1));
  std::copy(inputs.begin(), inputs.end(), images.begin() + 1);
  for (NodeId id = source.inputs() + 1; id < static_cast<NodeId>(images.size()); ++id) {
    if (is_live[id])
      images[id] = rebuild(source, id, target, [&](NodeId operand) { return images[operand]; });
  }
  for (Term& root : roots) root = root.weight * images[root.node];
  return roots;
}

Terms inputs_of(const Graph& graph) {
  Terms inputs(graph.inputs());
  for (int k = 0; k < graph.inputs(); ++k) inputs[k] = Graph::input(k);
  return inputs;
}

bool has_missing_weight(const Graph& graph, NodeId end) {
  for (NodeId id = graph.inputs() + 1; id < end; ++id) {
    for (int k = 0; graph[id].op == Op::kSum && k < graph[id].b; ++k) {
      if (std::isnan(graph.term(graph[id], k).weight)) return true;
    }
  }
  return false;
}

std::optional<Recording> with_constants(const Recording& recording, const Vector& parameters,
                                        const Vector& fixed) {
  Terms inputs = inputs_of(recording.graph);
  for (Index j = 0; j < fixed.size(); ++j) {
    if (!std::isnan(fixed[j])) inputs[j] = constant(fixed[j]);
  }
  for (Index k = 0; k < parameters.size(); ++k)
    inputs[recording.first_parameter() + k] = constant(parameters[k]);
  Terms roots = recording.costs;
  roots.insert(roots.end(), recording.rows.begin(), recording.rows.end());
  roots.insert(roots.end(), recording.guards.terms.begin(), recording.guards.terms.end());
  Graph graph(recording.layout->variables());
  const Terms images = copy_terms(recording.graph, std::move(roots), inputs, graph);
  const auto rows = images.begin() + static_cast<Index>(recording.costs.size());
  const auto guards = rows + static_cast<Index>(recording.rows.size());
  if (!std::all_of(guards, images.end(), [](Term guard) { return guard.is_constant(); }))
    return std::nullopt;
  return Recording{
      recording.layout, std::move(graph), 0, Terms(images.begin(), rows), Terms(rows, guards), {}};
}

std::optional<Recording> current_branch(const Model& model) {
  const GraphPoint point = model.graph_point();
  if (!point.game) return std::nullopt;
  Recording branch = point.game->recording;
  branch.guards = {};
  return with_constants(branch, model.parameters(), Vector::Constant(model.variables(), kNaN));
}

}  // namespace gne
