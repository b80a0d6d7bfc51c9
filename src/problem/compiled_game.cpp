#include "problem/compiled_game.h"

#include <map>
#include <set>

#include "graph/decisions.h"
#include "graph/dependence.h"
#include "graph/r_arithmetic.h"
#include "graph/simplify.h"
#include "problem/lagrangian.h"

namespace gne {

namespace {

void simplify(Recording& recording, int auxiliaries, const Poll& poll) {
  recording.graph.truncate(recording.graph.size());
  const std::vector<bool> decides = find_deciding_nodes(
      recording.graph, recording.guards.terms, recording.layout->lower, recording.layout->upper);
  recording.graph =
      simplify(recording.graph, {&recording.costs, &recording.rows, &recording.guards.terms},
               recording.first_parameter(), auxiliaries - recording.auxiliaries, poll, decides);
  recording.auxiliaries = auxiliaries;
}

// The range of each linear function of the variables inside their bounds, as it is computed. Other
// nodes get an empty one.
std::vector<Interval> find_linear_ranges(const Recording& recording) {
  const Graph& graph = recording.graph;
  std::vector<Interval> ranges = large_vector(graph.size(), kEmpty);
  ranges[kOne] = exactly(1);
  for (int j = 0; j < recording.layout->variables(); ++j) {
    ranges[Graph::input(j).node] = {recording.layout->lower[j], recording.layout->upper[j]};
  }
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node& node = graph[id];
    bool is_linear = node.op == Op::kSum;
    for (int k = 0; is_linear && k < node.b; ++k) {
      const Term term = graph.term(node, k);
      is_linear = std::isfinite(term.weight) && !ranges[term.node].is_empty();
    }
    const auto end = [&](bool is_upper) {
      return value_of_sum(graph, node, [&](Term term) {
        return (term.weight > 0) == is_upper ? ranges[term.node].upper : ranges[term.node].lower;
      });
    };
    if (is_linear) ranges[id] = {end(false), end(true)};
  }
  return ranges;
}

// The classes of a term whose node has the given linear range, if any, and signs.
ValueClasses possible_classes(Term term, Interval range, Signs signs) {
  if (!std::isfinite(term.weight)) return kAllClasses;
  const double sign = term.weight < 0 ? -1 : 1;
  if (range.is_empty()) {
    const auto side = [](double way) { return class_of(way) | class_of(way * kInfinity); };
    return ((signs & kNegative) != 0 ? side(-sign) : 0) |
           ((signs & kPositive) != 0 ? side(sign) : 0) | class_of(0) | kNanClass;
  }
  return (range.lower < 0 ? class_of(-sign) : 0) | (range.contains(0) ? class_of(0) : 0) |
         (range.upper > 0 ? class_of(sign) : 0);
}

// Drops repeats, and checks such as stopifnot(x >= 0) that the bounds already settle.
void prune_guards(Recording& recording) {
  if (recording.guards.terms.empty()) return;
  const std::vector<Interval> ranges = find_linear_ranges(recording);
  const std::vector<Signs> signs =
      find_signs(recording.graph, recording.layout->lower, recording.layout->upper);
  Guards kept;
  std::set<std::tuple<NodeId, bool, ValueClasses>> seen;
  for (std::size_t k = 0; k < recording.guards.terms.size(); ++k) {
    const Term term = recording.guards.terms[k];
    const ValueClasses allowed = recording.guards.allowed[k];
    if (term.is_constant() ||
        (possible_classes(term, ranges[term.node], signs[term.node]) & ~allowed) == 0)
      continue;
    if (!seen.emplace(term.node, term.weight > 0, allowed).second) continue;
    kept.terms.push_back(term);
    kept.allowed.push_back(allowed);
  }
  recording.guards = std::move(kept);
}

// Lists what decides the side of each kink and gate that the variables can flip. Each switch is
// listed once, and the result maps its kinks and gates to the inputs from `first_share`.
KinkInputs find_switches(CompiledGame& game, int first_share) {
  Recording& recording = game.recording;
  Graph& graph = recording.graph;
  game.kinks.clear();
  game.branches_on_variables = false;
  if (recording.guards.terms.empty() && !graph.has(is_switch)) return {};
  const std::vector<Owners> owners = find_owners(graph, {0, recording.layout->variables()});
  game.branches_on_variables =
      std::any_of(recording.guards.terms.begin(), recording.guards.terms.end(),
                  [&](Term term) { return owners[term.node].any(); });
  KinkInputs shares;
  std::map<std::pair<NodeId, bool>, int> positions;
  for (NodeId id = 0; id < static_cast<NodeId>(owners.size()); ++id) {
    if (!is_switch(graph[id].op)) continue;
    if (!owners[is_gate(graph[id].op) ? graph[id].a : id].any()) continue;
    const Term side = switch_of(graph, id);
    const auto [entry, is_new] =
        positions.try_emplace({side.node, side.weight > 0}, static_cast<int>(game.kinks.size()));
    if (is_new) game.kinks.push_back(side);
    if (entry->second < game.relaxed_kinks) shares[id] = Graph::input(first_share + entry->second);
  }
  return shares;
}

// `graph` is the recording's, or a copy.
Terms add_residual(const CompiledGame& game, Graph& graph, const Poll& poll) {
  Terms equations = first_order_conditions(game.recording, game.shares, graph, poll);
  // Simplifying may have merged switches that were counted apart.
  for (std::size_t k = 0; k < static_cast<std::size_t>(game.relaxed_kinks); ++k) {
    equations.push_back(k < game.kinks.size() ? -1 * game.kinks[k] : constant(1));
  }
  return equations;
}

}  // namespace

const ResidualGraph& CompiledGame::residual(const Poll& poll) const {
  if (!residual_) {
    Graph graph = recording.graph;
    Terms equations = add_residual(*this, graph, poll);
    graph.truncate(graph.size());
    residual_ = {std::move(graph), std::move(equations)};
  }
  return *residual_;
}

std::shared_ptr<const CompiledGame> compile(Recording recording, const Poll& poll, Kinks kinks) {
  auto game = std::make_shared<CompiledGame>();
  game->recording = std::move(recording);
  Recording& own = game->recording;
  const Layout& layout = *own.layout;
  if (kinks == Kinks::kRelaxed) {
    find_switches(*game, 0);
    game->relaxed_kinks = static_cast<int>(game->kinks.size());
  }
  simplify(own, layout.multipliers() + game->relaxed_kinks, poll);
  prune_guards(own);
  game->shares = find_switches(*game, layout.variables() + layout.multipliers());

  game->calls_r = own.graph.has(is_special);

  const NodeId recorded = own.graph.size();
  const Terms equations = add_residual(*game, own.graph, poll);
  own.graph.truncate(own.graph.size());
  game->program =
      Program(own.graph, own.first_parameter(), {&equations, &own.guards.terms, &own.costs}, poll);
  own.graph.truncate(recorded);
  return game;
}

}  // namespace gne
