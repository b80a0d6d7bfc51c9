// Arranges a graph into a Program.
#include <algorithm>
#include <numeric>

#include "core/parallel.h"
#include "graph/program.h"

namespace gne {

namespace {

constexpr int kWidestColumnSum = 12;
constexpr int kFewestForColumns = 12;
constexpr std::uint8_t kUnused = kStageCount;

// Operations of one kind can share a block.
int kind_of(const Node& node) {
  if (node.op != Op::kSum) return static_cast<int>(node.op);
  return kOpCount + std::min(node.b, kWidestColumnSum + 1);
}

std::vector<std::uint8_t> find_stages(const Graph& graph, int varying,
                                      const std::vector<OutputRequest>& requests) {
  std::vector<std::uint8_t> stages(graph.size(), kUnused);
  const auto need = [&stages](NodeId id, std::uint8_t stage) {
    const std::uint8_t earlier = std::min(stages[id], stage);
    const bool shared_with_jacobian = earlier == static_cast<std::uint8_t>(Stage::kJacobian) &&
                                      stages[id] != kUnused && stages[id] != stage;
    stages[id] = shared_with_jacobian ? static_cast<std::uint8_t>(Stage::kResidual) : earlier;
  };
  for (const OutputRequest& request : requests) {
    for (const Term term : *request.terms)
      need(term.node, static_cast<std::uint8_t>(request.stage));
  }
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    const std::uint8_t stage = stages[id];
    if (stage != kUnused) graph.for_each_operand(id, [&](NodeId operand) { need(operand, stage); });
  }
  const auto fixed = static_cast<std::uint8_t>(Stage::kFixed);
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (stages[id] == kUnused) continue;
    bool varies = id > kOne && id <= varying;
    graph.for_each_operand(id,
                           [&](NodeId operand) { varies = varies || stages[operand] != fixed; });
    if (!varies) stages[id] = fixed;
  }
  return stages;
}

template <typename Key>
void stable_counting_sort(std::vector<NodeId>& nodes, int keys, const Key& key) {
  std::vector<int> next(keys + 1);
  for (const NodeId id : nodes) ++next[key(id) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<NodeId> sorted(nodes.size());
  for (const NodeId id : nodes) sorted[next[key(id)]++] = id;
  nodes.swap(sorted);
}

}  // namespace

Program::Program(const Graph& graph, int varying, const std::vector<OutputRequest>& requests)
    : varying_(varying), fixed_end_(graph.inputs() + 1) {
  const std::vector<std::uint8_t> stages = find_stages(graph, varying, requests);
  std::vector<int> depth(graph.size());
  std::vector<NodeId> order;
  order.reserve(graph.size() - graph.inputs());
  int depths = 1;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (stages[id] == kUnused) continue;
    graph.for_each_operand(id, [&](NodeId operand) {
      if (stages[operand] == stages[id]) depth[id] = std::max(depth[id], depth[operand] + 1);
    });
    depths = std::max(depths, depth[id] + 1);
    order.push_back(id);
  }
  const auto wave_of = [&](NodeId id) { return stages[id] * depths + depth[id]; };
  stable_counting_sort(order, kOpCount + kWidestColumnSum + 2,
                       [&](NodeId id) { return kind_of(graph[id]); });
  stable_counting_sort(order, kStageCount * depths, wave_of);

  std::vector<int> slot(graph.size());
  indices_.reserve(order.size());
  std::iota(slot.begin(), slot.begin() + graph.inputs() + 1, 0);
  slots_ = graph.inputs() + 1;
  for (const NodeId id : order) {
    slot[id] = static_cast<int>(slots_++);
    if (stages[id] == static_cast<std::uint8_t>(Stage::kFixed)) fixed_end_ = slot[id] + 1;
  }

  const auto total = static_cast<int>(order.size());
  for (int next = 0; next < total;) {
    const NodeId leader = order[next];
    Wave wave{static_cast<int>(blocks_.size()), 0, 0};
    bool any_special = false;
    while (next < total && wave_of(order[next]) == wave_of(leader)) {
      int end = next + 1;
      while (end < total && end - next < kBlockSize && wave_of(order[end]) == wave_of(leader) &&
             kind_of(graph[order[end]]) == kind_of(graph[order[next]])) {
        ++end;
      }
      any_special = any_special || is_special(graph[order[next]].op);
      wave.work += add_block(graph, &order[next], end - next, slot);
      next = end;
    }
    wave.last = static_cast<int>(blocks_.size());
    if (any_special || wave.work < 2 * kWorkPerThread) wave.work = 0;
    std::vector<Wave>& waves = waves_[stages[leader]];
    if (wave.work == 0 && !waves.empty() && waves.back().work == 0) {
      waves.back().last = wave.last;
    } else {
      waves.push_back(wave);
    }
  }

  for (const OutputRequest& request : requests) {
    request.outputs->slots.reserve(request.terms->size());
    request.outputs->weights.reserve(request.terms->size());
    for (const Term term : *request.terms) {
      request.outputs->slots.push_back(slot[term.node]);
      request.outputs->weights.push_back(term.weight);
    }
  }
}

// Returns a measure of the block's work.
Index Program::add_block(const Graph& graph, const NodeId* nodes, int count,
                         const std::vector<int>& slot) {
  const Node& leader = graph[nodes[0]];
  const bool is_sum = leader.op == Op::kSum;
  const auto operands = [&](int k) { return is_sum ? graph[nodes[k]].b : 2; };
  const auto operand = [&](int k, int position) -> Term {
    const Node& node = graph[nodes[k]];
    const Term term =
        is_sum ? graph.term(node, position) : Term{1, position == 0 ? node.a : node.b};
    return {term.weight, slot[term.node]};
  };
  Block block{leader.op, count, slot[nodes[0]], 0, 0};
  Index work = 0;
  if (count >= kFewestForColumns && operands(0) <= kWidestColumnSum) {
    block.first = static_cast<int>(columns_.size());
    block.columns = operands(0);
    Terms column(count);
    for (int position = 0; position < block.columns; ++position) {
      for (int k = 0; k < count; ++k) column[k] = operand(k, position);
      add_column(column);
    }
    work = static_cast<Index>(count) * block.columns;
  } else if (is_sum) {
    block.first = static_cast<int>(sum_start_.size()) - 1;
    for (int k = 0; k < count; ++k) {
      for (int position = 0; position < operands(k); ++position) {
        const Term term = operand(k, position);
        sum_slots_.push_back(term.node);
        sum_weights_.push_back(term.weight);
      }
      sum_start_.push_back(static_cast<int>(sum_slots_.size()));
      work += operands(k);
    }
  } else {
    block.first = static_cast<int>(indices_.size());
    for (int k = 0; k < count; ++k) {
      indices_.insert(indices_.end(), {operand(k, 0).node, operand(k, 1).node});
    }
  }
  blocks_.push_back(block);
  return work;
}

void Program::add_column(const Terms& terms) {
  Column column{false, terms[1].node - terms[0].node, terms[0].node, -1, terms[0].weight};
  column.gathered = column.stride != 0 && column.stride != 1;
  bool same_weights = true;
  for (std::size_t k = 1; k < terms.size(); ++k) {
    column.gathered = column.gathered || terms[k].node - terms[k - 1].node != column.stride;
    same_weights = same_weights && terms[k].weight == column.weight;
  }
  if (column.gathered) {
    column.first = static_cast<int>(indices_.size());
    for (const Term term : terms) indices_.push_back(term.node);
  }
  if (!same_weights) {
    column.first_weight = static_cast<int>(weights_.size());
    for (const Term term : terms) weights_.push_back(term.weight);
  }
  columns_.push_back(column);
}

}  // namespace gne
