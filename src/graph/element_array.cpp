#include "graph/element_array.h"

#include <map>

#include "core/budget.h"
#include "graph/formula.h"

namespace gne {

namespace {

constexpr int kLongestRun = 128;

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
  // Try the same array again, then the one that followed it last time, and only then read a
  // formula.
  while (first < elements) {
    if (may_go_on && take_run(array)) continue;
    if (array >= 0 && runs[array].next_array != array && take_run(runs[array].next_array)) {
      array = runs[array].next_array;
      continue;
    }
    const auto [entry, is_new] =
        known.try_emplace(formula_of(graph, partition, first), static_cast<int>(runs.size()));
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
