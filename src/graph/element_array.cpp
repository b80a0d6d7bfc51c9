#include "graph/element_array.h"

#include <cstring>
#include <map>
#include <utility>

#include "graph/r_arithmetic.h"

namespace gne {

namespace {

// A formula as whole numbers: how many members it has, the members, and the ports.
// - A member is its operation, its rounding, its number of operands, and those. A special function
//   ends with the bits of its second operand, which must stay a constant.
// - A port is its member, its phase, and its stage with whether it goes to a junction.
// A constant, a term of a sum and a port each have a weight, which is no part of the formula.
using Formula = std::vector<int>;

// Where a member's operand comes from. A formula holds it as one number.
struct Operand {
  enum Source : std::uint8_t { kMember, kUnit, kConstant, kFixedLeaf, kVaryingLeaf };
  static constexpr int kSourceCodes = 8;

  Source source;
  int position = 0;  // among the members or the leaves

  int code() const { return position * kSourceCodes + source; }
  static Operand with_code(int code) {
    return {static_cast<Source>(code % kSourceCodes), code / kSourceCodes};
  }
};

constexpr int kShapeCodes = sizeof(double) / sizeof(int);
constexpr int kPortCodes = 3;
constexpr int kElementsBetweenPolls = 1024;

// Reads one element after another.
class ElementReader {
 public:
  ElementReader(const Graph& graph, Partition& partition)
      : graph_(graph), partition_(partition), leaf_at_(partition.slots.stage_start.back()) {}

  void read(int element) {
    first_ = partition_.members.begin(element);
    last_ = partition_.members.end(element);
    ports_ = partition_.ports.begin(element);
    last_port_ = partition_.ports.end(element);
    const std::size_t room =
        1 + (3 + kMostTerms) * (last_ - first_) + kPortCodes * (last_port_ - ports_);
    if (room > codes_.size()) {
      codes_.resize(room);
      leaves_.resize(room);
      weights_.resize(room);
    }
    code_ = codes_.data();
    leaf_ = leaves_.data();
    weight_ = weights_.data();
    *code_++ = static_cast<int>(last_ - first_);
    for (const NodeId* member = first_; member != last_; ++member) read_member(member);
    read_ports();
  }

  Formula formula() const { return {codes_.data(), static_cast<const int*>(code_)}; }
  bool has_formula(const Formula& formula) const {
    return std::equal(formula.begin(), formula.end(), codes_.data(),
                      static_cast<const int*>(code_));
  }

  void append_to(ElementArray& array) const {
    if (array.size++ == 0) {
      array.leaves.resize(leaf_ - leaves_.data());
      array.data.resize(weight_ - weights_.data());
      array.outputs.resize(last_port_ - ports_);
      for (const Phase& phase : phases_) array.phases.push_back({phase.first, {}});
    }
    const int* leaf = leaves_.data();
    for (Column<int>& column : array.leaves) column.push_back(*leaf++);
    const double* weight = weights_.data();
    for (Column<double>& column : array.data) column.push_back(*weight++);
    const Port* port = ports_;
    for (ElementArray::Output& output : array.outputs) output.targets.push_back(port++->target);
    const Phase* phase = phases_.data();
    for (ElementArray::Phase& own : array.phases) own.levels.push_back(phase++->second);
  }

 private:
  using Phase = std::pair<Stage, int>;

  // Once read, an inner node's entry of `slot` gives its position among the members.
  static int as_slot(int position) { return Partition::kConstant - 1 - position; }

  // Returns whether it is a constant.
  bool read_operand(Term& term) {
    const int slot = partition_.slot[term.node];
    if (slot < Partition::kConstant) {
      *code_++ = Operand{Operand::kMember, as_slot(slot)}.code();
      return false;
    }
    if (slot <= kOne) {
      term = term.weight * graph_.operand(term.node);
      *code_++ = Operand{Operand::kConstant}.code();
      return true;
    }
    int leaf = leaf_at_[slot];
    if (leaf >= leaf_ - leaves_.data() || leaves_[leaf] != slot) {
      leaf_at_[slot] = leaf = static_cast<int>(leaf_ - leaves_.data());
      *leaf_++ = slot;
    }
    const bool varies = partition_.slots.varies(slot);
    *code_++ = Operand{varies ? Operand::kVaryingLeaf : Operand::kFixedLeaf, leaf}.code();
    return false;
  }

  void read_member(const NodeId* member) {
    const Node node = graph_[*member];
    const bool is_sum = node.op == Op::kSum;
    const int operands = is_sum ? node.b : 2;
    *code_++ = static_cast<int>(node.op);
    *code_++ = static_cast<int>(node.rounding);
    *code_++ = operands;
    Term term;
    for (int k = 0; k < operands; ++k) {
      term = is_sum ? graph_.term(node, k) : Term{1, k == 0 ? node.a : node.b};
      if (node.rounding == Rounding::kDivided) term.weight = graph_.divisor(node);
      if (!is_sum && term.is_constant()) {
        *code_++ = Operand{Operand::kUnit}.code();
      } else if (read_operand(term) || is_sum) {
        *weight_++ = term.weight;
      }
    }
    if (is_special(node.op)) {
      std::memcpy(code_, &term.weight, sizeof(double));
      code_ += kShapeCodes;
    }
    int& slot = partition_.slot[*member];
    if (slot == Partition::kInner) slot = as_slot(static_cast<int>(member - first_));
  }

  void read_ports() {
    const SlotMap& slots = partition_.slots;
    int* const first_code = code_;
    phases_.clear();
    for (const Port* port = ports_; port != last_port_; ++port) {
      const Phase phase{slots.stage_of(port->target), partition_.level[port->node]};
      auto place = phases_.end();
      while (place != phases_.begin() && phase < place[-1]) --place;
      if (place == phases_.begin() || place[-1] != phase) phases_.insert(place, phase);
      const int slot = partition_.slot[port->node];
      *code_++ = slot < 0 ? as_slot(slot)
                          : static_cast<int>(std::lower_bound(first_, last_, port->node) - first_);
      *code_++ = phase.second;
      *code_++ = 2 * static_cast<int>(phase.first) +
                 (port->target >= slots.junctions(phase.first) ? 1 : 0);
      *weight_++ = port->weight;
    }
    for (int* code = first_code; code != code_; code += kPortCodes) {
      const Phase phase{static_cast<Stage>(code[2] / 2), code[1]};
      for (code[1] = 0; phases_[code[1]] != phase;) ++code[1];
    }
  }

  const Graph& graph_;
  Partition& partition_;
  std::vector<int> leaf_at_;  // by slot; right only where leaves_ agrees
  const NodeId* first_ = nullptr;
  const NodeId* last_ = nullptr;
  const Port* ports_ = nullptr;
  const Port* last_port_ = nullptr;
  // What has been read, each with its end.
  std::vector<int> codes_;
  int* code_ = nullptr;
  std::vector<int> leaves_;
  int* leaf_ = nullptr;
  std::vector<double> weights_;
  double* weight_ = nullptr;
  std::vector<Phase> phases_;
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

// Weights that all elements share become constants, and only the others stay in `data`.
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

}  // namespace

std::vector<ElementArray> find_element_arrays(const Graph& graph, Partition& partition,
                                              const Poll& poll) {
  std::map<Formula, int> known;
  std::vector<ElementArray> arrays;
  ElementReader reader(graph, partition);
  auto last = known.end();
  for (int element = 0; element < partition.members.count(); ++element) {
    if (element % kElementsBetweenPolls == kElementsBetweenPolls - 1) poll();
    reader.read(element);
    if (last == known.end() || !reader.has_formula(last->first)) {
      last = known.try_emplace(reader.formula(), static_cast<int>(arrays.size())).first;
      arrays.resize(known.size());
    }
    reader.append_to(arrays[last->second]);
  }
  for (const auto& [formula, position] : known) build_graph(formula, arrays[position]);
  return arrays;
}

}  // namespace gne
