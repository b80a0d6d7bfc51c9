#include "graph/element_array.h"

#include <array>
#include <cstring>
#include <map>
#include <utility>

#include "core/budget.h"
#include "graph/r_arithmetic.h"

namespace gne {

namespace {

// A formula as whole numbers: how many members and ports it has, the members, and the ports.
// - A member is its operation, its rounding, its number of operands, and those. A special function
//   ends with the bits of its second operand, which must stay a constant.
// - A port is its member, its phase, its stage, and whether it goes to a junction.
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
constexpr int kPortCodes = 4;
constexpr int kLongestRun = 128;

// The bits of a special function's second operand.
std::array<int, kShapeCodes> shape_of(const Graph& graph, const Node& special) {
  std::array<int, kShapeCodes> codes{};
  const Term shape = graph.operand(special.b);
  std::memcpy(codes.data(), &shape.weight, sizeof(double));
  return codes;
}

// Reads the formula of one element.
class FormulaReader {
 public:
  FormulaReader(const Graph& graph, const Partition& partition)
      : graph_(graph), partition_(partition) {}

  const Formula& read(int element) {
    first_ = partition_.members.begin(element);
    last_ = partition_.members.end(element);
    formula_ = {partition_.members.size(element), partition_.ports.size(element)};
    leaves_.clear();
    std::for_each(first_, last_, [this](NodeId member) { read_member(graph_[member]); });
    read_ports(partition_.ports.begin(element), partition_.ports.end(element));
    return formula_;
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

// Compares a run of neighbouring elements with a formula. It takes one operand at a time through
// all of them, which is several times faster than reading each element's formula.
class RunMatcher {
 public:
  RunMatcher(const Graph& graph, const Partition& partition)
      : graph_(graph), partition_(partition) {}

  // Appends to `array` the elements from `first` that have the formula, up to `most` of them.
  // Returns their number.
  int take(const Formula& formula, int first, int most, ElementArray& array) {
    code_ = formula.data();
    const int members = *code_++;
    const int ports = *code_++;
    count_ = most;
    keep_while([&](int k) {
      return partition_.members.size(first + k) == members &&
             partition_.ports.size(first + k) == ports;
    });
    members_ = {partition_.members.begin(first), members};
    leaves_.restart(count_);
    weights_.restart(count_);
    targets_.restart(count_);
    levels_.restart(count_);
    for (int member = 0; member < members && count_ > 0; ++member) match_member(member);
    stages_.clear();
    for (int port = 0; port < ports && count_ > 0; ++port) {
      match_port({partition_.ports.begin(first) + port, ports});
    }
    for (int phase = 1; phase < levels_.columns(); ++phase) {
      if (stages_[phase - 1] != stages_[phase]) continue;
      keep_while([&](int k) { return levels_[phase - 1][k] < levels_[phase][k]; });
    }
    if (count_ > 0) append_to(array);
    return count_;
  }

 private:
  // Columns with an entry for each element of the run.
  template <typename T>
  class Table {
   public:
    void restart(int height) {
      height_ = height;
      columns_ = 0;
    }
    int columns() const { return columns_; }
    T* operator[](int column) { return entries_.data() + std::size_t{1} * column * height_; }
    T* add_column() {
      const std::size_t size = std::size_t{1} * ++columns_ * height_;
      if (size > entries_.size()) entries_.resize(2 * size);
      return (*this)[columns_ - 1];
    }

   private:
    int height_ = 0;
    int columns_ = 0;
    std::vector<T> entries_;
  };
  // The same member or port of each element.
  template <typename T>
  struct Strided {
    const T* first;
    Index step;
    const T& operator[](int k) const { return first[k * step]; }
  };

  // Ends the run before the first element that does not fit.
  template <typename Test>
  void keep_while(const Test& fits) {
    int k = 0;
    for (const int count = count_; k < count && fits(k);) ++k;
    count_ = k;
  }

  Strided<NodeId> member_at(int position) const {
    return {members_.first + position, members_.step};
  }

  void match_member(int position) {
    const auto op = static_cast<Op>(*code_++);
    const auto rounding = static_cast<Rounding>(*code_++);
    const int operands = *code_++;
    keep_while([&, member = member_at(position)](int k) {
      const Node& node = nodes_[k] = graph_[member[k]];
      return node.op == op && node.rounding == rounding && (op != Op::kSum || node.b == operands);
    });
    for (int j = 0; j < operands; ++j) {
      const Operand operand = Operand::with_code(*code_++);
      const bool has_weight = op == Op::kSum || operand.source == Operand::kConstant;
      double* weights = has_weight ? weights_.add_column() : nullptr;
      if (op == Op::kSum) {
        const int shift = rounding == Rounding::kDivided ? 1 : 0;  // to the divisor
        for (int k = 0; k < count_; ++k) weights[k] = graph_.term(nodes_[k], j + shift).weight;
        match_operand(operand, weights, [&](int k) { return graph_.term(nodes_[k], j).node; });
      } else {
        if (has_weight) std::fill_n(weights, count_, 1.0);
        const NodeId Node::*side = j == 0 ? &Node::a : &Node::b;
        match_operand(operand, weights, [&](int k) { return nodes_[k].*side; });
      }
    }
    if (!is_special(op)) return;
    keep_while([&](int k) {
      const std::array<int, kShapeCodes> shape = shape_of(graph_, nodes_[k]);
      return std::equal(shape.begin(), shape.end(), code_);
    });
    code_ += kShapeCodes;
  }

  // used(k) is the operand in element k. A constant's value goes into its weight.
  template <typename Used>
  void match_operand(Operand operand, double* weights, const Used& used) {
    const int* slot = partition_.slot.data();
    if (operand.source == Operand::kUnit) {
      keep_while([&](int k) { return used(k) == kOne; });
    } else if (operand.source == Operand::kMember) {
      keep_while([&, member = member_at(operand.position)](int k) { return used(k) == member[k]; });
    } else if (operand.source == Operand::kConstant) {
      keep_while([&](int k) {
        if (used(k) == kOne) return true;
        weights[k] *= graph_.operand(used(k)).weight;
        return slot[used(k)] == Partition::kConstant;
      });
    } else if (operand.position < leaves_.columns()) {
      keep_while([&, leaf = leaves_[operand.position]](int k) { return slot[used(k)] == leaf[k]; });
    } else {
      keep_while([&, leaf = leaves_.add_column(), slots = partition_.slots](int k) {
        const int own = leaf[k] = slot[used(k)];
        return own > kOne && slots.varies(own) == (operand.source == Operand::kVaryingLeaf);
      });
    }
  }

  void match_port(Strided<Port> port) {
    const Strided<NodeId> member = member_at(*code_++);
    const int phase = *code_++;
    const auto stage = static_cast<Stage>(*code_++);
    const bool is_to_junction = *code_++ != 0;
    const SlotMap& slots = partition_.slots;
    const int lowest = is_to_junction ? slots.junctions(stage) : slots.start(stage);
    const int end = is_to_junction ? slots.end(stage) : slots.junctions(stage);
    constexpr int kUnknown = -1;
    while (levels_.columns() <= phase) std::fill_n(levels_.add_column(), count_, kUnknown);
    stages_.resize(levels_.columns());
    stages_[phase] = stage;
    int* levels = levels_[phase];
    int* targets = targets_.add_column();
    double* weights = weights_.add_column();
    keep_while([&](int k) {
      const Port own = port[k];
      weights[k] = own.weight;
      targets[k] = own.target;
      if (levels[k] == kUnknown) levels[k] = partition_.level[own.node];
      return own.node == member[k] && own.target >= lowest && own.target < end &&
             levels[k] == partition_.level[own.node];
    });
  }

  void append_to(ElementArray& array) {
    if (array.size == 0) {
      array.leaves.resize(leaves_.columns());
      array.data.resize(weights_.columns());
      array.outputs.resize(targets_.columns());
      for (const Stage stage : stages_) array.phases.push_back({stage, {}});
    }
    array.size += count_;
    for (int j = 0; j < leaves_.columns(); ++j) array.leaves[j].append(leaves_[j], count_);
    for (int j = 0; j < weights_.columns(); ++j) array.data[j].append(weights_[j], count_);
    for (int j = 0; j < targets_.columns(); ++j)
      array.outputs[j].targets.append(targets_[j], count_);
    for (int j = 0; j < levels_.columns(); ++j) array.phases[j].levels.append(levels_[j], count_);
  }

  const Graph& graph_;
  const Partition& partition_;
  const int* code_ = nullptr;  // how far the formula has been compared
  int count_ = 0;              // the elements that fit so far
  Strided<NodeId> members_{};
  std::array<Node, kLongestRun> nodes_;
  Table<int> leaves_;
  Table<double> weights_;
  Table<int> targets_;
  Table<int> levels_;
  std::vector<Stage> stages_;  // by phase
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

}  // namespace

std::vector<ElementArray> find_element_arrays(const Graph& graph, const Partition& partition,
                                              const Poll& poll) {
  // What is known of an array's runs, which tend to come again with the same length and order.
  struct Runs {
    const Formula* formula;
    int next_array;
    int length = 1;
  };
  std::map<Formula, int> known;
  std::vector<ElementArray> arrays;
  std::vector<Runs> runs;
  FormulaReader reader(graph, partition);
  RunMatcher matcher(graph, partition);
  Budget pace(kInfinity, poll);
  const int elements = partition.members.count();
  int first = 0;
  bool may_go_on = false;
  const auto take_run = [&](int array) {
    Runs& own = runs[array];
    const int most = std::min({2 * own.length, kLongestRun, elements - first});
    const int taken = matcher.take(*own.formula, first, most, arrays[array]);
    pace.spend(static_cast<double>(most * own.formula->size()));
    first += taken;
    own.length = std::max(taken, 1);
    may_go_on = taken == most;
    return taken > 0;
  };
  int array = -1;
  while (first < elements) {
    if (may_go_on && take_run(array)) continue;
    if (array >= 0 && runs[array].next_array != array && take_run(runs[array].next_array)) {
      array = runs[array].next_array;
      continue;
    }
    const auto [entry, is_new] =
        known.try_emplace(reader.read(first), static_cast<int>(runs.size()));
    if (is_new) {
      runs.push_back({&entry->first, entry->second});
      arrays.emplace_back();
    }
    if (array >= 0) runs[array].next_array = entry->second;
    take_run(array = entry->second);
  }
  for (const auto& [formula, position] : known) build_graph(formula, arrays[position]);
  return arrays;
}

}  // namespace gne
