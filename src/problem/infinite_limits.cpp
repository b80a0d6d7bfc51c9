#include "problem/infinite_limits.h"

#include <unordered_map>

namespace gne {

void drop_infinite_limits(Tape& tape, const Layout& layout, bool has_infinite_parameter,
                          Terms& rows) {
  if (layout.inequality_start.back() + layout.shared_inequalities == 0) return;
  std::unordered_map<NodeId, double> infinite_sums;
  // The term's value if that is infinite whatever the variables are, and otherwise 0.
  const auto infinite_part = [&](Term term) -> double {
    if (term.is_constant()) return std::isinf(term.weight) ? term.weight : 0;
    if (has_infinite_parameter && !tape.depends_on_variables(term)) {
      const double value = tape.value(term);
      if (!std::isinf(value)) return 0;
      tape.guard(term, class_of(value));
      return value;
    }
    const auto sum = infinite_sums.find(term.node);
    return sum == infinite_sums.end() ? 0 : term.weight * sum->second;
  };
  for (NodeId id = 0; id < tape.graph.size(); ++id) {
    const Node node = tape.graph[id];
    double total = 0;
    for (int k = 0; node.op == Op::kSum && k < node.b; ++k)
      total += infinite_part(tape.graph.term(node, k));
    if (total != 0) infinite_sums[id] = total;
  }
  for (int row = 0; row < layout.rows(); ++row) {
    if (!layout.is_equality(row) && infinite_part(rows[row]) == -kInfinity)
      rows[row] = constant(-kSlackOfNoLimit);
  }
}

}  // namespace gne
