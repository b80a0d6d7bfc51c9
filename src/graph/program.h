// A graph arranged for fast repeated evaluation: like operations of one depth run as vectors.
#pragma once

#include <array>
#include <vector>

#include "graph/graph.h"

namespace gne {

// Each stage may use the values of kFixed and kResidual, and kDeviation those of kCost too, so
// those must have been run before it.
enum class Stage : std::uint8_t { kFixed, kResidual, kJacobian, kCost, kDeviation };
inline constexpr int kStageCount = 5;

// Where some terms find their values after a run.
struct Outputs {
  std::vector<int> slots;
  std::vector<double> weights;

  void read(const Vector& values, double* out, int threads) const;
};

struct OutputRequest {
  Stage stage;
  const Terms* terms;
  Outputs* outputs;
};

class Program {
 public:
  Program() = default;
  // Nodes that depend on none of the first `varying` inputs go to Stage::kFixed.
  Program(const Graph& graph, int varying, const std::vector<OutputRequest>& requests);

  // A vector of values holds 1, the inputs, and then the program's own results.
  Index slots() const { return slots_; }
  void run(Stage stage, Vector& values, int threads) const;
  bool varies(int slot) const { return slot != kOne && (slot <= varying_ || slot >= fixed_end_); }

 private:
  // One operand of all the operations of a block.
  struct Column {
    bool gathered;  // `first` is a position in indices_, and not a slot
    int stride;     // 0 or 1, when not gathered
    int first;
    int first_weight;  // a position in weights_, or -1 when all have `weight`
    double weight;
  };
  // Like operations with adjacent results. Without `columns` their operands are listed one
  // operation after another, from position `first` of indices_ or, for sums, of sum_start_.
  struct Block {
    Op op;
    int count;
    int result;
    int first;
    int columns;
  };
  // Blocks that do not depend on each other. Those of a wave without `work` run in order.
  struct Wave {
    int first;
    int last;
    Index work;
  };

  Index add_block(const Graph& graph, const NodeId* nodes, int count, const std::vector<int>& slot);
  void add_column(const Terms& terms);
  void run(const Block& block, double* values) const;
  void run_listed_sums(const Block& block, double* values) const;
  void run_columns(const Block& block, double* values) const;

  Index slots_ = 0;
  int varying_ = 0;
  int fixed_end_ = 0;
  std::array<std::vector<Wave>, kStageCount> waves_;
  std::vector<Block> blocks_;
  std::vector<Column> columns_;
  std::vector<int> indices_;
  std::vector<double> weights_;
  std::vector<int> sum_start_{0};
  std::vector<int> sum_slots_;
  std::vector<double> sum_weights_;
};

// Results of a block fit the first-level cache.
inline constexpr int kBlockSize = 512;

}  // namespace gne
