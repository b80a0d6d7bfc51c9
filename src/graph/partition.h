// Cuts a graph into small elements, such as one product's share for one buyer. They meet only at
// junctions: long sums, and nodes with many users. Like elements can then run as arrays.
#pragma once

#include <array>

#include "core/types.h"
#include "graph/graph.h"
#include "graph/groups.h"

namespace gne {

// Each stage may use the values of those before it.
enum class Stage : std::uint8_t { kFixed, kResidual, kGuard, kCost };
inline constexpr int kStageCount = 4;

// A longer sum is a junction.
inline constexpr int kMostTerms = 8;

// The terms that each stage after kFixed must give.
using StageOutputs = std::array<const Terms*, kStageCount - 1>;

// A slot is a place in the vector of values: 1, the inputs, and then for each stage its outputs
// and its junctions. Each of the last two is the total of what is added to it.
struct SlotMap {
  int varying = 0;  // the number of inputs before the parameters
  std::array<int, kStageCount + 1> stage_start{};
  std::array<int, kStageCount> junction_start{};

  int start(Stage stage) const { return stage_start[static_cast<int>(stage)]; }
  int junctions(Stage stage) const { return junction_start[static_cast<int>(stage)]; }
  int end(Stage stage) const { return stage_start[static_cast<int>(stage) + 1]; }
  bool is_varying_input(int slot) const { return slot > kOne && slot <= varying; }
  bool varies(int slot) const { return slot >= end(Stage::kFixed) || is_varying_input(slot); }
  Stage stage_of(int slot) const {
    int stage = 0;
    while (slot >= stage_start[stage + 1]) ++stage;
    return static_cast<Stage>(stage);
  }
};

// An element adds weight * node to the slot `target`.
struct Port {
  double weight;
  NodeId node;
  int target;
};

// The terms that are added to slots straight from other slots.
struct LinearRows {
  struct Row {
    int target;
    int level;
    // That of R's sum() or mean() if the row is one, and else kAny. A mean is its own target's only
    // row, and its weights are not yet divided by their number.
    Rounding rounding;
  };
  std::vector<Row> rows;
  std::vector<int> start{0};
  std::vector<int> slots;
  std::vector<double> weights;
};

struct Partition {
  // What `slot` holds for a node that has none.
  static constexpr int kInner = -1;
  static constexpr int kConstant = -2;

  SlotMap slots;
  std::vector<int> slot;
  // A node can be computed once all the junctions of lower levels are complete.
  std::vector<int> level;
  // By element, in the order of the graph. A junction that is no sum is a member too.
  Groups<NodeId> members;
  Groups<Port> ports;
  LinearRows linear;
};

// Nodes that depend on none of the first `varying` inputs go to Stage::kFixed.
Partition partition(const Graph& graph, int varying, const StageOutputs& outputs, const Poll& poll);

}  // namespace gne
