// Which inputs each node depends on, and which nodes are aggregates.
#pragma once

#include <vector>

#include "graph/graph.h"

namespace gne {

// The lowest and highest player whose variables a node depends on.
struct Owners {
  int first = std::numeric_limits<int>::max();
  int last = -1;

  bool any() const { return last >= 0; }
  bool may_include(int player) const { return first <= player && player <= last; }
};

// Player i owns the inputs from variable_start[i] up to variable_start[i + 1].
std::vector<Owners> find_owners(const Graph& graph, const std::vector<int>& variable_start);

// An aggregate, such as sum(x), depends on many inputs and is used by many outputs. Its gradient
// is formed once and it gets an unknown of its own in a Jacobian, which so stays sparse.
enum class Role : std::uint8_t { kConstant, kVarying, kAggregate };

// Roles with respect to `count` inputs from position `first`. `users[k]` tells apart the users of
// the `roots`; when it is empty, each root is a user of its own.
std::vector<Role> find_roles(const Graph& graph, int first, int count, const Terms& roots,
                             const std::vector<int>& users = {});

}  // namespace gne
