#include "problem/lagrangian.h"

#include "graph/jacobian.h"
#include "graph/substitution.h"

namespace gne {

namespace {

Term multiplier(const Layout& layout, int row) { return Graph::input(layout.variables() + row); }

template <typename Visitor>
void for_each_own_row(const Layout& layout, int player, const Visitor& visit) {
  for (const Range rows : {layout.inequalities_of(player), layout.equalities_of(player)}) {
    for (int row = rows.first; row < rows.end(); ++row) visit(row);
  }
}

std::vector<Role> roles_among_players(const Recording& recording) {
  const Layout& layout = *recording.layout;
  Terms roots;
  std::vector<int> users;
  roots.reserve(recording.costs.size() + recording.rows.size());
  for (int player = 0; player < layout.players(); ++player) {
    roots.push_back(recording.costs[player]);
    for_each_own_row(layout, player, [&](int row) { roots.push_back(recording.rows[row]); });
    users.resize(roots.size(), player);
  }
  return find_roles(recording.graph, 0, layout.variables(), roots, users);
}

// Differentiates each aggregate once, and then hands any player its own part of the result.
class AggregateGradients {
 public:
  AggregateGradients(Graph& graph, const KinkInputs& kinks, const std::vector<Role>& roles)
      : graph_(graph), roles_(roles), sweep_(graph, &kinks) {}

  void pass_through(const Partial& adjoint, Range own, ReverseSweep& sweep) {
    const auto [entry, is_new] = gradients_.try_emplace(adjoint.node);
    if (is_new) entry->second = local_gradient(sweep_, roles_, {1, adjoint.node}, true);
    const Partials& gradient = entry->second;
    const auto after = [&gradient](NodeId id) {
      return std::partition_point(gradient.begin(), gradient.end(),
                                  [id](const Partial& partial) { return partial.node <= id; });
    };
    const auto pass = [&](const Partial& partial) {
      const Op product = adjoint.gated ? Op::kGatedProduct : Op::kProduct;
      sweep.seed({1, partial.node}, graph_.apply(product, adjoint.value, partial.value),
                 adjoint.gated || partial.gated);
    };
    std::for_each(after(own.first), after(own.end()), pass);
    std::for_each(after(graph_.inputs()), gradient.end(), pass);
  }

 private:
  Graph& graph_;
  const std::vector<Role>& roles_;
  ReverseSweep sweep_;
  std::unordered_map<NodeId, Partials> gradients_;
};

}  // namespace

Terms own_gradients(Recording& recording, const KinkInputs& kinks, const Poll& poll) {
  const Layout& layout = *recording.layout;
  Graph& graph = recording.graph;
  const std::vector<Role> roles = roles_among_players(recording);
  const std::vector<Owners> owners = find_owners(graph, layout.variable_start);
  ReverseSweep sweep(graph, &kinks);

  // Shared rows have the same multipliers for all, so one sweep serves every player.
  Terms gradient(layout.variables());
  for (int row = layout.shared().first; row < layout.rows(); ++row) {
    sweep.seed(recording.rows[row], multiplier(layout, row));
  }
  for (const Partial& partial : sweep.run([&](NodeId id) { return owners[id].any(); },
                                          [](const Partial&) { return false; })) {
    const int variable = partial.node - 1;
    gradient[variable] = (1 / layout.weights[layout.owner_of_variable(variable)]) * partial.value;
  }

  AggregateGradients aggregates(graph, kinks, roles);
  for (int player = 0; player < layout.players(); ++player) {
    if (player % 64 == 63) poll();
    sweep.seed(recording.costs[player]);
    for_each_own_row(layout, player,
                     [&](int row) { sweep.seed(recording.rows[row], multiplier(layout, row)); });
    const auto is_own = [&](NodeId id) { return owners[id].may_include(player); };
    const auto intercept = [&](const Partial& partial) {
      if (roles[partial.node] != Role::kAggregate) return false;
      aggregates.pass_through(partial, layout.variables_of(player), sweep);
      return true;
    };
    for (const Partial& partial : sweep.run(is_own, intercept)) {
      gradient[partial.node - 1] = graph.add(partial.value, gradient[partial.node - 1]);
    }
  }
  return gradient;
}

Terms deviated_lagrangians(Recording& recording, int first_input, const Poll& poll) {
  const Layout& layout = *recording.layout;
  Graph& graph = recording.graph;
  const NodeId size_before = graph.size();
  Index allowed_work = 1000000;
  for (NodeId id = 0; id < size_before; ++id) {
    allowed_work += Index{8} * (graph[id].op == Op::kSum ? graph[id].b : 1);
  }
  const auto priced = [&](int row) {
    return graph.multiply(multiplier(layout, row), recording.rows[row]);
  };
  Terms terms;
  for (int row = layout.shared().first; row < layout.rows(); ++row) terms.push_back(priced(row));
  const Term shared = graph.sum(terms);

  Substitution substitution(graph, layout.variable_start);
  const Substitution::Rule rule{
      [first_input](NodeId id) { return Graph::input(first_input + id - 1); },
      [&graph](NodeId id) { return graph.operand(id); }};
  Terms lagrangians;
  lagrangians.reserve(layout.players());
  for (int player = 0; player < layout.players(); ++player) {
    if (player % 64 == 63) poll();
    substitution.begin(player, graph, rule);
    terms = {substitution.image(recording.costs[player]),
             (1 / layout.weights[player]) * substitution.image(shared)};
    for_each_own_row(layout, player, [&](int row) {
      terms.push_back(
          graph.multiply(multiplier(layout, row), substitution.image(recording.rows[row])));
    });
    lagrangians.push_back(graph.sum(terms));
    if (substitution.work() > allowed_work) {
      graph.truncate(size_before);
      return {};
    }
  }
  return lagrangians;
}

}  // namespace gne
