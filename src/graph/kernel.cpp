// Differentiates an array of elements, and compiles it.
#include "graph/kernel.h"

#include <stdexcept>
#include <utility>

#include "graph/reverse_sweep.h"

namespace gne {

// Turns each phase into instructions. A node that several phases need is computed by the first.
class Kernel::Assembler {
 public:
  Assembler(Kernel& kernel, const Graph& graph, int leaves)
      : kernel_(kernel), graph_(graph), leaves_(leaves), nodes_(graph.size()) {}

  // Phases come in order. This one may count on those before `first_unsure` having run.
  void plan(const std::vector<Sink>& sinks, int first_unsure, Index& free_slot) {
    const int phase = static_cast<int>(steps_.size());
    std::vector<NodeId>& steps = steps_.emplace_back();
    for (const Sink& sink : sinks) nodes_[sink.term.node].needed_in = phase;
    for (NodeId id = graph_.size() - 1; id > graph_.inputs(); --id) {
      NodeState& node = nodes_[id];
      if (node.needed_in != phase) continue;
      if (node.computed_in < first_unsure) {
        if (node.kept < 0) node.kept = new_slots(free_slot);
        continue;
      }
      node.computed_in = std::min(node.computed_in, phase);
      steps.push_back(id);
      graph_.for_each_operand(id, [&](NodeId used) { nodes_[used].needed_in = phase; });
    }
    std::reverse(steps.begin(), steps.end());
  }

  std::vector<Instruction> assemble(int phase, std::vector<Sink> sinks) {
    free_.clear();
    next_register_ = 0;
    for (const NodeId id : steps_[phase]) {
      graph_.for_each_operand(id, [this](NodeId used) { ++nodes_[used].uses_left; });
    }
    for (const Sink& sink : sinks) ++nodes_[sink.term.node].uses_left;
    std::stable_sort(sinks.begin(), sinks.end(),
                     [](const Sink& a, const Sink& b) { return a.term.node < b.term.node; });
    auto sink = sinks.begin();
    const auto add_up_to = [&](NodeId id) {
      for (; sink != sinks.end() && sink->term.node <= id; ++sink) {
        emit(Kind::kAdd, 0, fetch(sink->term.node), sink->column, sink->term.weight);
        release(sink->term.node);
      }
    };
    for (const NodeId id : steps_[phase]) {
      NodeState& node = nodes_[id];
      node.held_in = graph_[id].op == Op::kSum ? combine(graph_[id]) : apply(graph_[id]);
      if (node.kept >= 0 && node.computed_in == phase) {
        emit(Kind::kKeep, 0, node.held_in, node.kept);
      }
      add_up_to(id);
    }
    add_up_to(graph_.size());
    kernel_.registers_ = std::max(kernel_.registers_, next_register_);
    return std::exchange(instructions_, {});
  }

 private:
  struct NodeState {
    int needed_in = -1;
    int computed_in = std::numeric_limits<int>::max();
    int kept = -1;  // the column of its slots
    int uses_left = 0;
    int held_in = -1;  // a register
  };

  int new_slots(Index& free_slot) {
    const auto first = static_cast<int>(free_slot);
    free_slot += kernel_.size_;
    if (free_slot > std::numeric_limits<int>::max()) {
      throw std::length_error("the derivatives need more than two billion values");
    }
    return kernel_.add_column({first, 1});
  }

  int new_register() {
    if (free_.empty()) return next_register_++;
    const int result = free_.back();
    free_.pop_back();
    return result;
  }

  void emit(Kind kind, int result, int a, int b, double weight_a = 0, double weight_b = 0) {
    instructions_.push_back({kind, Op::kSum, result, a, b, weight_a, weight_b});
  }

  int fetch(NodeId id) {
    NodeState& node = nodes_[id];
    if (node.held_in >= 0) return node.held_in;
    node.held_in = new_register();
    if (id > leaves_ && id <= graph_.inputs()) {
      emit(Kind::kData, node.held_in, 0, id - 1 - leaves_);
    } else {
      if (id == kOne && node.kept < 0) node.kept = kernel_.add_column({kOne, 0});
      emit(Kind::kGather, node.held_in, 0, node.kept >= 0 ? node.kept : id - 1);
    }
    return node.held_in;
  }

  void release(NodeId id) {
    NodeState& node = nodes_[id];
    if (--node.uses_left == 0 && node.held_in >= 0)
      free_.push_back(std::exchange(node.held_in, -1));
  }

  int combine(const Node& sum) {
    const int result = new_register();
    const Term first = graph_.term(sum, 0);
    if (sum.b == 1) emit(Kind::kScale, result, fetch(first.node), 0, first.weight);
    for (int k = 1; k < sum.b; ++k) {
      const Term term = graph_.term(sum, k);
      const int so_far = k == 1 ? fetch(first.node) : result;
      emit(Kind::kCombine, result, so_far, fetch(term.node), k == 1 ? first.weight : 1,
           term.weight);
      release(term.node);
    }
    release(first.node);
    return result;
  }

  int apply(const Node& node) {
    const int a = fetch(node.a);
    const int b = node.op <= Op::kAbs ? a : fetch(node.b);
    const int result = new_register();
    const bool has_own_version = node.op == Op::kExp || node.op == Op::kLog;
    const Kind kind = node.rounds_as_r() && has_own_version ? Kind::kApplyAsInR : Kind::kApply;
    instructions_.push_back({kind, node.op, result, a, b, 0, 0});
    release(node.a);
    release(node.b);
    return result;
  }

  Kernel& kernel_;
  const Graph& graph_;
  int leaves_;
  std::vector<NodeState> nodes_;
  std::vector<std::vector<NodeId>> steps_;
  std::vector<Instruction> instructions_;
  std::vector<int> free_;
  int next_register_ = 0;
};

Kernel::Kernel(ElementArray array, const SlotMap& slots, Index& free_slot)
    : size_(array.size), columns_(std::move(array.leaves)), data_(std::move(array.data)) {
  const auto leaves = static_cast<int>(columns_.size());
  std::vector<std::vector<Sink>> sinks(array.phases.size());
  for (ElementArray::Output& output : array.outputs) {
    sinks[output.phase].push_back({output.term, add_column(std::move(output.targets))});
  }
  sinks.push_back(differentiate(array, slots, leaves));

  Assembler assembler(*this, array.graph, leaves);
  const auto phases = static_cast<int>(array.phases.size());
  int before_jacobian = 0;
  for (int phase = 0; phase < phases; ++phase) {
    assembler.plan(sinks[phase], phase, free_slot);
    if (array.phases[phase].stage <= Stage::kResidual) ++before_jacobian;
  }
  assembler.plan(sinks.back(), before_jacobian, free_slot);
  for (int phase = 0; phase <= phases; ++phase) {
    phases_.push_back(assembler.assemble(phase, std::move(sinks[phase])));
  }
}

int Kernel::add_column(Column<int> column) {
  columns_.push_back(std::move(column));
  return static_cast<int>(columns_.size()) - 1;
}

// The columns before `first_target` are the leaves, and the outputs' targets follow.
std::vector<Kernel::Sink> Kernel::differentiate(ElementArray& array, const SlotMap& slots,
                                                int first_target) {
  Graph& graph = array.graph;
  std::vector<bool> varies(graph.inputs() + 1);
  for (int leaf = 0; leaf < first_target; ++leaf) {
    varies[Graph::input(leaf).node] = slots.varies(columns_[leaf][0]);
  }
  const auto node_varies = [&](NodeId id) -> bool {
    for (auto next = static_cast<NodeId>(varies.size()); next <= id; ++next) {
      bool any = false;
      graph.for_each_operand(next, [&](NodeId used) { any = any || varies[used]; });
      varies.push_back(any);
    }
    return varies[id];
  };
  std::vector<Sink> sinks;
  ReverseSweep sweep(graph);
  for (int k = 0; k < static_cast<int>(array.outputs.size()); ++k) {
    const ElementArray::Output& output = array.outputs[k];
    if (array.phases[output.phase].stage != Stage::kResidual) continue;
    const int targets = first_target + k;
    sweep.seed((columns_[targets][0] >= slots.junctions(Stage::kResidual) ? -1 : 1) * output.term);
    for (const Partial& partial : sweep.run(node_varies, [](const Partial&) { return false; })) {
      sinks.push_back({partial.value, add_column({})});
      derivatives_.push_back(
          {targets, partial.node - 1, sinks.back().column, !node_varies(partial.value.node)});
    }
  }
  return sinks;
}

Kernel::Derivative Kernel::derivative(int k) {
  const DerivativeColumns& at = derivatives_[k];
  return {columns_[at.targets], columns_[at.leaves], columns_[at.positions], at.is_constant};
}

Index Kernel::threaded_work(int phase) const {
  const auto calls_r = [](const Instruction& at) { return is_special(at.op); };
  const std::vector<Instruction>& all = phases_[phase];
  return std::any_of(all.begin(), all.end(), calls_r) ? 0 : static_cast<Index>(all.size());
}

std::vector<Column<int>*> Kernel::targets(int phase) {
  std::vector<Column<int>*> result;
  for (const Instruction& at : phases_[phase]) {
    if (at.kind == Kind::kAdd) result.push_back(&columns_[at.b]);
  }
  return result;
}

}  // namespace gne
