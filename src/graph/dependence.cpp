#include "graph/dependence.h"

#include <algorithm>

namespace gne {

std::vector<Owners> find_owners(const Graph& graph, const std::vector<int>& variable_start,
                                const std::vector<int>& common) {
  std::vector<Owners> owners = large_vector<Owners>(graph.size());
  for (const int j : common)
    owners[Graph::input(j).node] = {0, static_cast<int>(variable_start.size()) - 2};
  for (int player = 0; player + 1 < static_cast<int>(variable_start.size()); ++player) {
    for (int j = variable_start[player]; j < variable_start[player + 1]; ++j) {
      owners[Graph::input(j).node] = {player, player};
    }
  }
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    Owners span;
    graph.for_each_operand(id, [&](NodeId operand) {
      span = {std::min(span.first, owners[operand].first),
              std::max(span.last, owners[operand].last)};
    });
    owners[id] = span;
  }
  return owners;
}

std::vector<Role> find_roles(const Graph& graph, int variables, const Terms& roots,
                             const std::vector<int>& users) {
  constexpr int kManyInputs = 20;
  // One array holds each node's users until the forward pass replaces them by its inputs.
  std::vector<Signature> sets = large_vector<Signature>(graph.size());
  for (std::size_t k = 0; k < roots.size(); ++k) {
    sets[roots[k].node] |= signature(users[k]);
  }
  bool has_many_users = false;
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    const Signature above = sets[id];
    if (above == 0) continue;
    const bool has_several = (above & (above - 1)) != 0;
    has_many_users = has_many_users || (has_several && members(above) >= kPlayersOfAnAggregate);
    graph.for_each_operand(id, [&, inputs = graph.inputs()](NodeId operand) {
      if (operand > inputs) sets[operand] |= above;
    });
  }
  if (!has_many_users) return {};
  std::vector<Role> roles = large_vector(graph.size(), Role::kConstant);
  for (NodeId id = 0; id < graph.size(); ++id) {
    Signature below = id > kOne && id <= variables ? signature(id) : 0;
    graph.for_each_operand(id, [&](NodeId operand) { below |= sets[operand]; });
    if (below != 0) roles[id] = Role::kVarying;
    if (members(below) >= kManyInputs && members(sets[id]) >= kPlayersOfAnAggregate) {
      roles[id] = Role::kAggregate;
      below = signature(id);
    }
    sets[id] = below;
  }
  return roles;
}

}  // namespace gne
