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

std::optional<Recording> with_constants(const Recording& recording, const Vector& parameters,
                                        const Vector& fixed) {
  const Graph& source = recording.graph;
  Recording result{recording.layout,
                   Graph(recording.layout->variables()),
                   0,
                   recording.costs,
                   recording.rows,
                   {}};
  Terms roots = recording.guards.terms;
  roots.insert(roots.end(), recording.costs.begin(), recording.costs.end());
  roots.insert(roots.end(), recording.rows.begin(), recording.rows.end());
  const std::vector<bool> is_live = find_live(source, roots);
  Terms images(source.size(), constant(1));
  for (Index j = 0; j < fixed.size(); ++j) {
    images[j + 1] = std::isnan(fixed[j]) ? Graph::input(j) : constant(fixed[j]);
  }
  for (Index k = 0; k < parameters.size(); ++k) {
    images[recording.first_parameter() + k + 1] = constant(parameters[k]);
  }
  for (NodeId id = source.inputs() + 1; id < source.size(); ++id) {
    if (!is_live[id]) continue;
    images[id] = rebuild(source, id, result.graph, [&](NodeId operand) { return images[operand]; });
  }
  for (const Term guard : recording.guards.terms) {
    if (!images[guard.node].is_constant()) return std::nullopt;
  }
  for (Term& term : result.costs) term = term.weight * images[term.node];
  for (Term& term : result.rows) term = term.weight * images[term.node];
  return result;
}

std::optional<Recording> current_branch(const Model& model) {
  const GraphPoint point = model.graph_point();
  if (!point.game) return std::nullopt;
  Recording branch = point.game->recording;
  branch.guards = {};
  return with_constants(branch, model.parameters(), Vector::Constant(model.variables(), kNaN));
}

}  // namespace gne
