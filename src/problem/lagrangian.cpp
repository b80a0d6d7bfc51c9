#include "problem/lagrangian.h"

#include <optional>

#include "graph/dependence.h"

namespace gne {

namespace {

Term multiplier(const Layout& layout, int row) { return Graph::input(layout.variables() + row); }

// Visits each row that binds this player alone, or with a multiplier of its own.
template <typename Visitor>
void for_each_own_row(const Recording& recording, int player, const Visitor& visit) {
  const Layout& layout = *recording.layout;
  for (int k = 0; k < layout.rows_binding(player) - layout.shared().size; ++k) {
    visit(recording.rows[layout.row_binding(player, k)],
          Graph::input(layout.multiplier_binding(player, k)));
  }
}

// Empty if there are no states.
std::vector<bool> find_users_of_states(const Graph& graph, const Layout& layout) {
  if (layout.states.empty()) return {};
  std::vector<bool> uses(graph.size());
  for (const int state : layout.states) uses[Graph::input(state).node] = true;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    graph.for_each_operand(id, [&](NodeId operand) { uses[id] = uses[id] || uses[operand]; });
  }
  return uses;
}

// Empty if no node has enough users to be an aggregate.
std::vector<Role> roles_among_players(const Recording& recording) {
  const Layout& layout = *recording.layout;
  if (layout.players() < kPlayersOfAnAggregate) return {};
  Terms roots;
  std::vector<int> users;
  reserve_large(roots, recording.costs.size() + recording.rows.size());
  for (int player = 0; player < layout.players(); ++player) {
    roots.push_back(recording.costs[player]);
    for_each_own_row(recording, player, [&](Term row, Term) { roots.push_back(row); });
    users.resize(roots.size(), player);
  }
  return find_roles(recording.graph, layout.variables(), roots, users);
}

// Differentiates each aggregate once, and then hands any player its own part of the result.
class AggregateGradients {
 public:
  AggregateGradients(Graph& graph, const KinkInputs& kinks, const std::vector<Role>& roles)
      : graph_(graph), kinks_(kinks), roles_(roles) {}

  void pass_through(const Partial& adjoint, Range own, Range states, ReverseSweep& sweep) {
    const auto [entry, is_new] = gradients_.try_emplace(adjoint.node);
    Gradient& gradient = entry->second;
    if (is_new) {
      gradient.partials = local_gradient(adjoint.node);
      gradient.last_own = gradient.partials.cbegin();
      gradient.aggregates = after(gradient.partials, graph_.inputs());
    }
    const auto pass = [&](const Partial& partial) {
      const Op product = adjoint.gated ? Op::kGatedProduct : Op::kProduct;
      sweep.seed({1, partial.node}, graph_.apply(product, adjoint.value, partial.value),
                 adjoint.gated || partial.gated);
    };
    // Players come in the order of their variables, so each searches on from the one before.
    const auto first_after = [&](Partials::const_iterator from, NodeId id) {
      while (from != gradient.aggregates && from->node <= id) ++from;
      return from;
    };
    gradient.last_own = first_after(gradient.last_own, own.first);
    std::for_each(gradient.last_own, first_after(gradient.last_own, own.end()), pass);
    if (states.size > 0) {
      std::for_each(after(gradient.partials, states.first), after(gradient.partials, states.end()),
                    pass);
    }
    std::for_each(gradient.aggregates, gradient.partials.cend(), pass);
  }

 private:
  struct Gradient {
    Partials partials;
    Partials::const_iterator last_own;
    Partials::const_iterator aggregates;
  };

  static Partials::const_iterator after(const Partials& partials, NodeId id) {
    return std::partition_point(partials.begin(), partials.end(),
                                [id](const Partial& partial) { return partial.node <= id; });
  }

  // The partials in the inputs, and in the aggregates below this one.
  const Partials& local_gradient(NodeId aggregate) {
    if (!sweep_) sweep_.emplace(graph_, &kinks_);
    sweep_->seed({1, aggregate});
    return sweep_->run([this](NodeId id) { return roles_[id] != Role::kConstant; },
                       [&](const Partial& partial) {
                         const bool stops =
                             roles_[partial.node] == Role::kAggregate && partial.node != aggregate;
                         if (stops) sweep_->keep(partial);
                         return stops;
                       });
  }

  Graph& graph_;
  const KinkInputs& kinks_;
  const std::vector<Role>& roles_;
  std::optional<ReverseSweep> sweep_;
  std::unordered_map<NodeId, Gradient> gradients_;
};

}  // namespace

Terms first_order_conditions(const Recording& recording, const KinkInputs& kinks, Graph& graph,
                             const Poll& poll) {
  const Layout& layout = *recording.layout;
  const std::vector<Role> roles = roles_among_players(recording);
  const std::vector<Owners> owners = find_owners(graph, layout.variable_start);
  const std::vector<bool> uses_state = find_users_of_states(graph, layout);
  ReverseSweep sweep(graph, &kinks);
  Index unpolled = 0;
  const auto count_work = [&](const Partial& partial) {
    const Node& node = graph[partial.node];
    unpolled += node.op == Op::kSum ? node.b : 1;
    if (unpolled < kNodesBetweenPolls) return;
    unpolled = 0;
    poll();
  };

  // Shared rows have the same multipliers for all, so one sweep serves every player.
  Terms equations = large_vector<Term>(layout.variables() + layout.multipliers());
  for (int row = layout.shared().first; row < layout.rows(); ++row) {
    sweep.seed(recording.rows[row], multiplier(layout, row));
  }
  const auto anyone_moves = [&](NodeId id) {
    return owners[id].any() || (!uses_state.empty() && uses_state[id]);
  };
  const auto only_count = [&](const Partial& partial) {
    count_work(partial);
    return false;
  };
  for (const Partial& partial : sweep.run(anyone_moves, only_count)) {
    equations[partial.node - 1] = partial.value;
  }

  AggregateGradients aggregates(graph, kinks, roles);
  for (int player = 0; player < layout.players(); ++player) {
    for (int k = 0; layout.shared().size > 0 && k < layout.variables_moved(player); ++k) {
      const Term shared = equations[layout.variable_moved(player, k)];
      equations[layout.stationarity_of(player, k)] = (1 / layout.weights[player]) * shared;
    }
    sweep.seed(recording.costs[player]);
    for_each_own_row(recording, player, [&](Term row, Term price) { sweep.seed(row, price); });
    const bool anticipates = layout.costates_of(player).size > 0;
    const Range states{layout.owned(), anticipates ? layout.unowned : 0};
    const auto moves = [&](NodeId id) {
      return owners[id].may_include(player) || (anticipates && uses_state[id]);
    };
    const auto intercept = [&](const Partial& partial) {
      count_work(partial);
      if (roles.empty() || roles[partial.node] != Role::kAggregate) return false;
      aggregates.pass_through(partial, layout.variables_of(player), states, sweep);
      return true;
    };
    for (const Partial& partial : sweep.run(moves, intercept)) {
      const int place = layout.place_among_moved(player, partial.node - 1);
      if (place < 0) continue;
      Term& equation = equations[layout.stationarity_of(player, place)];
      equation = graph.add(partial.value, equation);
    }
  }

  for (int j = layout.owned(); j < layout.variables(); ++j) {
    equations[j] = recording.rows[layout.row_of_condition(j)];
  }
  for (int row = 0; row < layout.rows(); ++row) {
    equations[layout.variables() + row] = -1 * recording.rows[row];
  }
  return equations;
}

}  // namespace gne
