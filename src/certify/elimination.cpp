#include "certify/elimination.h"

#include <utility>

#include "graph/evaluate.h"

namespace gne {

namespace {

constexpr double kPassWork = 20;  // for each operation of the graph
// A coefficient that is a smaller share of the terms that it sums may be their rounding error.
constexpr double kLeastPivot = 1e-6;

// Copies nodes into a new graph as they are asked for, with some inputs replaced.
class Copier {
 public:
  Copier(const Graph& source, int inputs)
      : target(inputs), source_(source), images_(source.size()) {
    images_[kOne] = constant(1);
  }

  void replace(NodeId input, Term image) { images_[input] = image; }
  // Whether the input has been replaced, or something that was copied depends on it.
  bool has_met(NodeId input) const { return images_[input].has_value(); }

  Term copy(Term term) {
    const auto image = [this](NodeId id) { return *images_[id]; };
    visit_beneath(
        source_, term.node, pending_, [this](NodeId id) { return has_met(id); },
        [&](NodeId id) {
          images_[id] = id <= source_.inputs() ? Term{1, id} : rebuild(source_, id, target, image);
        });
    return term.weight * *images_[term.node];
  }

  // Moves `reduction`, whose graph is the source, into the new graph.
  void finish(Reduction& reduction) {
    for (Term& term : reduction.variables) term = copy(term);
    for (Term& term : reduction.problem.rows) term = copy(term);
    reduction.problem.cost = copy(reduction.problem.cost);
    reduction.problem.graph = std::move(target);
  }

  Graph target;

 private:
  const Graph& source_;
  std::vector<std::optional<Term>> images_;
  std::vector<NodeId> pending_;
};

// Solves a row, whose summands are given, for a state that no earlier row of this pass has used.
// It returns that state's node, or kOne. The row's `own` state is preferred.
NodeId solve_for_state(const std::vector<Summand>& row, double target, Range state_nodes,
                       NodeId own, Copier& copier) {
  Term pivot;
  for (const auto& [term, magnitude] : row) {
    const bool is_state = term.node >= state_nodes.first && term.node < state_nodes.end();
    if (!is_state || copier.has_met(term.node)) continue;
    if (!(std::abs(term.weight) > kLeastPivot * magnitude) || pivot.node == own) continue;
    if (term.node == own || std::abs(term.weight) > std::abs(pivot.weight)) pivot = term;
  }
  if (pivot.is_constant()) return kOne;
  Terms others{constant(target / pivot.weight)};
  for (const Summand& summand : row) {
    if (summand.term.node == pivot.node) continue;
    others.push_back(-1 / pivot.weight * copier.copy(summand.term));
  }
  // The state may also stand inside one of the other terms.
  if (copier.has_met(pivot.node)) return kOne;
  copier.replace(pivot.node, copier.target.sum(others));
  return pivot.node;
}

// Drops the variables that `is_gone` marks, and makes rows of their bounds.
void drop_variables(const std::vector<bool>& is_gone, Reduction& reduction) {
  Minimisation& problem = reduction.problem;
  Box box;
  for (int j = 0; j < problem.variables(); ++j) {
    const Interval range = problem.box[j];
    if (!is_gone[j]) {
      reduction.kept_variables.push_back(j);
      box.push_back(range);
      continue;
    }
    for (const double side : {-1.0, 1.0}) {
      const double limit = side > 0 ? range.upper : -range.lower;
      if (std::isinf(limit)) continue;
      problem.rows.push_back(side * reduction.variables[j]);
      problem.limits.push_back({-kInfinity, limit});
    }
  }
  Copier copier(problem.graph, static_cast<int>(box.size()));
  for (std::size_t k = 0; k < box.size(); ++k) {
    copier.replace(Graph::input(reduction.kept_variables[k]).node,
                   Graph::input(static_cast<Index>(k)));
  }
  copier.finish(reduction);
  problem.box = std::move(box);
}

}  // namespace

Vector Reduction::restore(const Vector& point) const {
  NodeValues values;
  evaluate(problem.graph, point, values);
  Vector result(variables.size());
  for (Index j = 0; j < result.size(); ++j) result[j] = value_of(variables[j], values);
  return result;
}

// One pass settles a recursion or separate markets. Simultaneous conditions take several, which
// amount to Gaussian elimination.
std::optional<Reduction> eliminate_states(const Minimisation& problem, Range conditions,
                                          const Vector& targets, Budget& budget) {
  const int size = problem.variables();
  const Range state_nodes{Graph::input(size - conditions.size).node, conditions.size};
  Reduction result{problem, {}, {}, Terms(size)};
  for (int j = 0; j < size; ++j) result.variables[j] = Graph::input(j);
  std::vector<bool> is_gone(size);
  std::vector<bool> is_solved(problem.row_count());
  int left = conditions.size;
  for (int before = left + 1; left > 0 && left < before;) {
    if (!budget.buy(kPassWork * result.problem.size())) break;
    before = left;
    const Graph& graph = result.problem.graph;
    Copier copier(graph, size);
    for (int k = 0; k < conditions.size; ++k) {
      const int row = conditions.first + k;
      if (is_solved[row]) continue;
      const std::vector<Summand> summands = open_sums(graph, {result.problem.rows[row]});
      budget.spend(static_cast<double>(summands.size()));
      const NodeId state =
          solve_for_state(summands, targets[row], state_nodes, state_nodes.first + k, copier);
      if (state == kOne) continue;
      is_gone[state - 1] = is_solved[row] = true;
      result.problem.rows[row] = {};
      --left;
    }
    copier.finish(result);
  }
  if (left == conditions.size) return std::nullopt;

  const Terms rows = std::exchange(result.problem.rows, {});
  result.problem.limits.clear();
  for (int row = 0; row < problem.row_count(); ++row) {
    if (is_solved[row]) continue;
    result.kept_rows.push_back(row);
    result.problem.rows.push_back(rows[row]);
    result.problem.limits.push_back(problem.limits[row]);
  }
  drop_variables(is_gone, result);
  return result;
}

}  // namespace gne
