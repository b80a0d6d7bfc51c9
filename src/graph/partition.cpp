#include "graph/partition.h"

namespace gne {

namespace {

// An element holds no sum with more computed terms, and no node with more users.
constexpr int kMostComputedTerms = 4;
constexpr std::uint8_t kMostUsers = 8;
// A larger element is unlikely to be repeated, so it is cut into trees.
constexpr int kLargestElement = 256;

enum class Place : std::uint8_t {
  kOutside,  // an input, or unused
  kConstant,
  kInner,
  kJunction,
  kOutput,  // a sum that would be a junction, but whose only user is an output
};

struct NodeState {
  Place place = Place::kOutside;
  Stage stage = static_cast<Stage>(kStageCount);
  std::uint8_t users = 0;
  bool is_sum = false;  // whose terms may be added to its slot in any order, or in one row

  bool is_member() const {
    return place == Place::kInner || (place == Place::kJunction && !is_sum);
  }
};

bool is_accumulated(const Node& node) {
  return node.rounding == Rounding::kTotal || node.rounding == Rounding::kMean;
}

class Cutter {
 public:
  Cutter(const Graph& graph, const StageOutputs& outputs, Partition& result)
      : graph_(graph),
        outputs_(outputs),
        result_(result),
        states_(large_vector<NodeState>(graph.size())) {}

  void find_users();
  void find_junctions();
  void join_elements();
  void assign_slots();
  void collect();

 private:
  template <typename Visitor>
  void for_each_output(const Visitor& visit) const {
    for (int stage = 1; stage < kStageCount; ++stage) {
      int slot = result_.slots.stage_start[stage];
      for (const Term term : *outputs_[stage - 1]) visit(static_cast<Stage>(stage), slot++, term);
    }
  }
  NodeId first_node() const { return graph_.inputs() + 1; }
  int level_after(NodeId id) const {
    return result_.level[id] + (states_[id].place == Place::kJunction ? 1 : 0);
  }
  NodeId leader(NodeId id);
  int join_once();
  void add_term(int target, Term term);
  void add_terms(int target, double weight, const Node& sum);
  void add_accumulated(int target, const Node& sum);
  void end_row(int target, Rounding rounding = Rounding::kAny);
  int number_elements();

  const Graph& graph_;
  const StageOutputs& outputs_;
  Partition& result_;
  std::vector<NodeState> states_;
  // An earlier member of the same element, or for its first member minus its size.
  std::vector<int> element_;
  GrowingArray<Port> ports_;
  int row_level_ = 0;
};

void Cutter::find_users() {
  const auto use = [states = states_.data(), first = first_node()](NodeId id, Stage stage) {
    if (id < first) return;
    NodeState& state = states[id];
    state.stage = std::min(state.stage, stage);
    state.users += state.users <= kMostUsers ? 1 : 0;
  };
  for_each_output([&](Stage stage, int, Term term) { use(term.node, stage); });
  for (NodeId id = graph_.size() - 1; id >= first_node(); --id) {
    const NodeState state = states_[id];
    if (state.users > 0) graph_.for_each_operand(id, [&](NodeId used) { use(used, state.stage); });
  }
}

void Cutter::find_junctions() {
  for (NodeId id = 0; id < first_node(); ++id) {
    states_[id].stage = result_.slots.is_varying_input(id) ? Stage::kResidual : Stage::kFixed;
  }
  const auto keep = [this](NodeId id) {
    if (states_[id].place == Place::kInner) states_[id].place = Place::kJunction;
  };
  const auto keep_if_fixed = [&](NodeId id) {
    if (states_[id].stage == Stage::kFixed) keep(id);
  };
  for (NodeId id = first_node(); id < graph_.size(); ++id) {
    NodeState& state = states_[id];
    if (state.users == 0) continue;
    bool varies = false;
    int computed = 0;
    bool has_fixed = false;
    graph_.for_each_operand(id, [&](NodeId used) {
      const NodeState operand = states_[used];
      const bool is_inner = operand.place == Place::kInner;
      varies |= operand.stage != Stage::kFixed;
      has_fixed |= is_inner && operand.stage == Stage::kFixed;
      computed += is_inner ? 1 : 0;
    });
    const Node& node = graph_[id];
    state.is_sum = is_accumulated(node) || (node.op == Op::kSum && !node.rounds_as_r());
    // R's sum() and mean() read their terms in order, so each term needs a slot.
    if (is_accumulated(node)) graph_.for_each_operand(id, keep);
    const bool is_long = is_accumulated(node) ||
                         (state.is_sum && (node.b > kMostTerms || computed > kMostComputedTerms));
    state.place = is_long || state.users > kMostUsers ? Place::kJunction : Place::kInner;
    if (varies && has_fixed) graph_.for_each_operand(id, keep_if_fixed);
    if (!varies) {
      state.stage = Stage::kFixed;
      if (graph_.operand(id).is_constant()) state.place = Place::kConstant;
    }
  }
  for_each_output([&](Stage, int, Term term) {
    NodeState& state = states_[term.node];
    keep_if_fixed(term.node);
    if (state.place == Place::kJunction && state.is_sum && state.users == 1 &&
        state.stage != Stage::kFixed && !is_accumulated(graph_[term.node])) {
      state.place = Place::kOutput;
    }
  });
}

NodeId Cutter::leader(NodeId id) {
  while (element_[id] >= 0) {
    const NodeId earlier = element_[id];
    if (element_[earlier] >= 0) element_[id] = element_[earlier];
    id = earlier;
  }
  return id;
}

// Finds the levels too. Returns the size of the largest element.
int Cutter::join_once() {
  element_ = large_vector(graph_.size(), -1);
  resize_large(result_.level, graph_.size());
  int largest = 0;
  for (NodeId id = first_node(), size = graph_.size(); id < size; ++id) {
    if (states_[id].users == 0) continue;
    const bool is_member = states_[id].is_member();
    NodeId own = id;
    int level = 0;
    graph_.for_each_operand(id, [&](NodeId used) {
      if (states_[used].place == Place::kOutside) return;
      level = std::max(level, level_after(used));
      if (!is_member || states_[used].place != Place::kInner) return;
      NodeId other = leader(used);
      if (other == own) return;
      if (other < own) std::swap(other, own);
      element_[own] += element_[other];
      element_[other] = own;
    });
    result_.level[id] = level;
    largest = std::max(largest, -element_[own]);
  }
  return largest;
}

void Cutter::join_elements() {
  if (join_once() <= kLargestElement) return;
  for (NodeId id = first_node(); id < graph_.size(); ++id) {
    NodeState& state = states_[id];
    if (state.place == Place::kInner && state.users > 1 &&
        -element_[leader(id)] > kLargestElement) {
      state.place = Place::kJunction;
    }
  }
  join_once();
}

void Cutter::assign_slots() {
  std::array<int, kStageCount> next{};
  for (const NodeState& state : states_) {
    if (state.place == Place::kJunction) ++next[static_cast<int>(state.stage)];
  }
  SlotMap& slots = result_.slots;
  slots.stage_start[0] = first_node();
  for (int stage = 0; stage < kStageCount; ++stage) {
    const int outputs = stage == 0 ? 0 : static_cast<int>(outputs_[stage - 1]->size());
    slots.junction_start[stage] = slots.stage_start[stage] + outputs;
    slots.stage_start[stage + 1] = slots.junction_start[stage] + next[stage];
  }
  next = slots.junction_start;
  result_.slot = large_vector(graph_.size(), Partition::kInner);
  std::iota(result_.slot.begin(), result_.slot.begin() + first_node(), 0);
  for (NodeId id = first_node(); id < graph_.size(); ++id) {
    const NodeState state = states_[id];
    if (state.place == Place::kJunction) result_.slot[id] = next[static_cast<int>(state.stage)]++;
    if (state.place == Place::kConstant) result_.slot[id] = Partition::kConstant;
  }
}

inline void Cutter::add_term(int target, Term term) {
  const Place place = states_[term.node].place;
  if (place == Place::kInner) {
    ports_.push_back({term.weight, term.node, target});
    return;
  }
  if (place == Place::kConstant) term = term.weight * graph_.operand(term.node);
  if (term.is_zero()) return;
  result_.linear.slots.push_back(result_.slot[term.node]);
  result_.linear.weights.push_back(term.weight);
  row_level_ = std::max(row_level_, level_after(term.node));
}

void Cutter::add_terms(int target, double weight, const Node& sum) {
  for (int k = 0; k < sum.b; ++k) add_term(target, weight * graph_.term(sum, k));
}

void Cutter::add_accumulated(int target, const Node& sum) {
  for (int k = 0; k < sum.b; ++k) {
    Term term = graph_.term(sum, k);
    if (sum.rounding == Rounding::kMean) term = graph_.operand(term.node);
    result_.linear.slots.push_back(result_.slot[term.node]);
    result_.linear.weights.push_back(term.weight);
    row_level_ = std::max(row_level_, level_after(term.node));
  }
  end_row(target, sum.rounding);
}

void Cutter::end_row(int target, Rounding rounding) {
  LinearRows& linear = result_.linear;
  const int end = static_cast<int>(linear.slots.size());
  if (end > linear.start.back()) {
    linear.rows.push_back({target, row_level_, rounding});
    linear.start.push_back(end);
  }
  row_level_ = 0;
}

// Replaces each member's entry of element_ by a number, so that elements of one level are
// neighbours. Returns how many there are.
int Cutter::number_elements() {
  int count = 0;
  std::vector<int> levels;
  for (NodeId id = first_node(); id < graph_.size(); ++id) {
    if (!states_[id].is_member()) continue;
    if (element_[id] < 0) levels.push_back(0);
    element_[id] = element_[id] < 0 ? count++ : element_[element_[id]];
    levels[element_[id]] = std::max(levels[element_[id]], result_.level[id]);
  }
  if (std::is_sorted(levels.begin(), levels.end())) return count;
  const Groups<int> by_level(*std::max_element(levels.begin(), levels.end()) + 1,
                             [&](const auto& add) {
                               for (int k = 0; k < count; ++k) add(levels[k], k);
                             });
  std::vector<int> rank(count);
  for (int k = 0; k < count; ++k) rank[by_level.items[k]] = k;
  for (NodeId id = first_node(); id < graph_.size(); ++id) {
    if (states_[id].is_member()) element_[id] = rank[element_[id]];
  }
  return count;
}

void Cutter::collect() {
  for (NodeId id = first_node(); id < graph_.size(); ++id) {
    if (states_[id].place != Place::kJunction) continue;
    if (is_accumulated(graph_[id])) {
      add_accumulated(result_.slot[id], graph_[id]);
    } else if (states_[id].is_sum) {
      add_terms(result_.slot[id], 1, graph_[id]);
      end_row(result_.slot[id]);
    } else {
      ports_.push_back({1, id, result_.slot[id]});
    }
  }
  for_each_output([this](Stage, int slot, Term term) {
    if (states_[term.node].place == Place::kOutput) {
      add_terms(slot, term.weight, graph_[term.node]);
    } else {
      add_term(slot, term);
    }
    end_row(slot);
  });
  const int count = number_elements();
  result_.members = Groups<NodeId>(count, [this](const auto& add) {
    for (NodeId id = first_node(); id < graph_.size(); ++id) {
      if (states_[id].is_member()) add(element_[id], id);
    }
  });
  result_.ports = Groups<Port>(count, [this](const auto& add) {
    for (const Port& port : ports_) add(element_[port.node], port);
  });
}

}  // namespace

Partition partition(const Graph& graph, int varying, const StageOutputs& outputs,
                    const Poll& poll) {
  Partition result;
  result.slots.varying = varying;
  Cutter cutter(graph, outputs, result);
  for (const auto step : {&Cutter::find_users, &Cutter::find_junctions, &Cutter::join_elements,
                          &Cutter::assign_slots, &Cutter::collect}) {
    (cutter.*step)();
    if (graph.entries() > kNodesBetweenPolls) poll();
  }
  return result;
}

}  // namespace gne
