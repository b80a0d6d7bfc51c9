#include "graph/jacobian.h"

#include <stdexcept>

namespace gne {

const Partials& local_gradient(ReverseSweep& sweep, const std::vector<Role>& roles, Term output,
                               bool enter) {
  sweep.seed(output);
  return sweep.run([&](NodeId id) { return roles[id] != Role::kConstant; },
                   [&](const Partial& partial) {
                     if (roles[partial.node] != Role::kAggregate) return false;
                     if (enter && partial.node == output.node) return false;
                     sweep.keep(partial);
                     return true;
                   });
}

SymbolicJacobian differentiate(Graph& graph, const Terms& outputs, int first, int count,
                               bool square, const Poll& poll) {
  const std::vector<Role> roles = find_roles(graph, first, count, outputs);
  std::vector<NodeId> aggregates;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (roles[id] == Role::kAggregate) aggregates.push_back(id);
  }
  const auto column_of = [&](NodeId id) {
    if (id <= graph.inputs()) return id - 1 - first;
    const auto found = std::lower_bound(aggregates.begin(), aggregates.end(), id);
    return count + static_cast<int>(found - aggregates.begin());
  };

  SymbolicJacobian result;
  SparsePattern& pattern = result.pattern;
  pattern.aggregates = static_cast<int>(aggregates.size());
  const auto add_entry = [&](int column, Term value) {
    pattern.columns.push_back(column);
    result.entries.push_back(value);
  };
  // `diagonal` is the column that must be stored, with `filler` if the row has none; or -1.
  const auto add_row = [&](const Partials& partials, int diagonal, Term filler) {
    if (pattern.rows() % 4096 == 4095) poll();
    if (result.entries.size() > kMaxGraphEntries) {
      throw std::length_error("the Jacobian has more than 300 million entries");
    }
    for (const Partial& partial : partials) {
      const int column = column_of(partial.node);
      if (diagonal >= 0 && column > diagonal) add_entry(diagonal, filler);
      if (column >= diagonal) diagonal = -1;
      add_entry(column, partial.value);
    }
    if (diagonal >= 0) add_entry(diagonal, filler);
    pattern.row_start.push_back(static_cast<int>(pattern.columns.size()));
  };

  // Room that is never written costs nothing, whereas growing would copy.
  const std::size_t likely_entries = 6 * outputs.size();
  pattern.columns.reserve(likely_entries);
  result.entries.reserve(likely_entries);
  pattern.row_start.reserve(outputs.size() + aggregates.size() + 1);
  ReverseSweep sweep(graph);
  for (const Term output : outputs) {
    add_row(local_gradient(sweep, roles, output, false), square ? pattern.rows() : -1, {});
  }
  for (const NodeId id : aggregates) {
    add_row(local_gradient(sweep, roles, {-1, id}, true), column_of(id), constant(1));
  }
  if (square) pattern.find_diagonal();
  return result;
}

}  // namespace gne
