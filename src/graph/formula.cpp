#include "graph/formula.h"

#include <cstring>
#include <map>
#include <utility>

#include "graph/r_arithmetic.h"

namespace gne {

namespace {

constexpr int kPortCodes = 4;

// Reads the formula of one element.
class FormulaReader {
 public:
  FormulaReader(const Graph& graph, const Partition& partition)
      : graph_(graph), partition_(partition) {}

  Formula read(int element) {
    first_ = partition_.members.begin(element);
    last_ = partition_.members.end(element);
    formula_ = {partition_.members.size(element), partition_.ports.size(element)};
    std::for_each(first_, last_, [this](NodeId member) { read_member(graph_[member]); });
    read_ports(partition_.ports.begin(element), partition_.ports.end(element));
    return std::move(formula_);
  }

 private:
  int position_of(NodeId member) const {
    return static_cast<int>(std::lower_bound(first_, last_, member) - first_);
  }

  Operand source_of(NodeId id) {
    const int slot = partition_.slot[id];
    if (slot == Partition::kInner) return {Operand::kMember, position_of(id)};
    if (slot <= kOne) return {Operand::kConstant};
    const int leaf = leaves_.try_emplace(slot, static_cast<int>(leaves_.size())).first->second;
    return {partition_.slots.varies(slot) ? Operand::kVaryingLeaf : Operand::kFixedLeaf, leaf};
  }

  void read_member(const Node& node) {
    const bool is_sum = node.op == Op::kSum;
    const int operands = is_sum ? node.b : 2;
    formula_.insert(formula_.end(),
                    {static_cast<int>(node.op), static_cast<int>(node.rounding), operands});
    for (int k = 0; k < operands; ++k) {
      const NodeId used = is_sum ? graph_.term(node, k).node : (k == 0 ? node.a : node.b);
      formula_.push_back(
          (is_sum || used != kOne ? source_of(used) : Operand{Operand::kUnit}).code());
    }
    if (!is_special(node.op)) return;
    for (const int code : shape_of(graph_, node)) formula_.push_back(code);
  }

  void read_ports(const Port* first, const Port* last) {
    const auto phase_of = [this](const Port& port) {
      return std::pair{partition_.slots.stage_of(port.target), partition_.level[port.node]};
    };
    std::vector<std::pair<Stage, int>> phases(last - first);
    std::transform(first, last, phases.begin(), phase_of);
    std::sort(phases.begin(), phases.end());
    phases.erase(std::unique(phases.begin(), phases.end()), phases.end());
    for (const Port* port = first; port != last; ++port) {
      const auto phase = std::lower_bound(phases.begin(), phases.end(), phase_of(*port));
      formula_.insert(formula_.end(),
                      {position_of(port->node), static_cast<int>(phase - phases.begin()),
                       static_cast<int>(phase->first),
                       port->target >= partition_.slots.junctions(phase->first) ? 1 : 0});
    }
  }

  const Graph& graph_;
  const Partition& partition_;
  const NodeId* first_ = nullptr;
  const NodeId* last_ = nullptr;
  std::map<int, int> leaves_;  // the position of each slot that has been read
  Formula formula_;
};

// A member that rounds as in R. A kernel may fuse a sum with the products of its terms and has no
// division by a weight, so each of those becomes a node of its own.
Term member_as_in_r(Graph& graph, Op op, const Terms& operands) {
  if (op != Op::kSum && op != Op::kQuotient) {
    return apply_as_in_r(graph, op, operands[0], operands[1]);
  }
  if (operands.size() == 1) return operands[0];
  const auto rounded = [&](Term term) {
    const bool is_exact = op == Op::kSum && (term.is_constant() || term.weight == -1);
    return is_exact ? term : Term{1, node_as_in_r(graph, term)};
  };
  const Term a = rounded(operands[0]);
  const Term b = rounded(operands[1]);
  if (op == Op::kSum) return apply_as_in_r(graph, op, a, b);
  return {1, graph.intern(op, a.node, b.node, Rounding::kStepwise)};
}

}  // namespace

std::array<int, kShapeCodes> shape_of(const Graph& graph, const Node& special) {
  std::array<int, kShapeCodes> codes{};
  const Term shape = graph.operand(special.b);
  std::memcpy(codes.data(), &shape.weight, sizeof(double));
  return codes;
}

Formula formula_of(const Graph& graph, const Partition& partition, int element) {
  return FormulaReader(graph, partition).read(element);
}

void build_graph(const Formula& formula, ElementArray& array) {
  std::vector<Column<double>> columns = std::exchange(array.data, {});
  Terms weights;
  for (Column<double>& column : columns) {
    const bool differs = column.listed() != nullptr;
    const auto position = static_cast<Index>(array.leaves.size() + array.data.size());
    weights.push_back(differs ? Graph::input(position) : constant(column[0]));
    if (differs) array.data.push_back(std::move(column));
  }
  Graph& graph = array.graph = Graph(static_cast<int>(array.leaves.size() + array.data.size()));
  auto weight = weights.begin();
  auto code = formula.begin();
  Terms members(*code++);
  ++code;  // The ports are as many as the outputs.
  Terms operands;
  for (Term& member : members) {
    const auto op = static_cast<Op>(*code++);
    const auto rounding = static_cast<Rounding>(*code++);
    operands.resize(*code++);
    for (Term& term : operands) {
      const auto [source, position] = Operand::with_code(*code++);
      if (source == Operand::kUnit || source == Operand::kConstant) {
        term = source == Operand::kUnit ? constant(1) : *weight++;
        continue;
      }
      term = source == Operand::kMember ? members[position] : Graph::input(position);
      if (op != Op::kSum || rounding == Rounding::kDivided) continue;
      term = rounding == Rounding::kAny ? graph.multiply(*weight++, term)
                                        : apply_as_in_r(graph, Op::kProduct, *weight++, term);
    }
    if (is_special(op)) code += kShapeCodes;
    if (rounding == Rounding::kAny) {
      member = op == Op::kSum ? graph.sum(operands) : graph.apply(op, operands[0], operands[1]);
    } else if (rounding == Rounding::kDivided) {
      member = member_as_in_r(graph, Op::kQuotient, {operands[0], *weight++});
    } else {
      member = member_as_in_r(graph, op, operands);
    }
  }
  for (ElementArray::Output& output : array.outputs) {
    output.term = graph.multiply(*weight++, members[code[0]]);
    output.phase = code[1];
    code += kPortCodes;
  }
}

}  // namespace gne
