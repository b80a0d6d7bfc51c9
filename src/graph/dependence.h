// Which inputs each node depends on, and which nodes are aggregates.
#pragma once

#include <bitset>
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

// Player i owns the inputs from variable_start[i] up to variable_start[i + 1]. Any player may move
// the `common` ones.
std::vector<Owners> find_owners(const Graph& graph, const std::vector<int>& variable_start,
                                const std::vector<int>& common = {});

// An aggregate, such as sum(x), depends on many inputs and is used by many players, who then share
// one gradient of it.
enum class Role : std::uint8_t { kConstant, kVarying, kAggregate };

// Fewer players do better on their own: in a recursion, shared gradients tie distant periods.
inline constexpr int kPlayersOfAnAggregate = 48;

// Sets are summarised in 64 bits, which counts small ones well enough in constant time.
using Signature = std::uint64_t;

inline Signature signature(std::uint64_t member) {
  return Signature{1} << ((member * 0x9E3779B97F4A7C15ULL) >> 58);
}

inline int members(Signature set) { return static_cast<int>(std::bitset<64>(set).count()); }

// Roles with respect to the first `variables` inputs. `users` has the player of each of the
// `roots`.
std::vector<Role> find_roles(const Graph& graph, int variables, const Terms& roots,
                             const std::vector<int>& users);

}  // namespace gne
