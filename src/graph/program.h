// A graph arranged for fast repeated evaluation, with the Jacobian of Stage::kResidual. Like
// elements run as arrays and are differentiated once; the chain rule between them is numerical.
// evaluate.h has the other evaluator, and says when each is used.
#pragma once

#include "graph/condensation.h"
#include "graph/kernel.h"

namespace gne {

class Program {
 public:
  // The working memory of one user of a program.
  struct Memory {
    Vector values;  // 1, the graph's inputs, and then the program's own results
    Vector registers;
    // For each condensation.
    std::vector<Vector> matrices;
    std::vector<Vector> scratch;
  };

  Program() = default;
  // The first `varying` inputs are not parameters. The Jacobian is square, in the first of those,
  // and its diagonal is stored even where it is 0.
  Program(const Graph& graph, int varying, const StageOutputs& outputs, const Poll& poll);

  Index slots() const { return slots_; }
  void prepare(Memory& memory) const;
  void run(Stage stage, Memory& memory, int threads) const;
  // The outputs of a stage that has run.
  auto outputs(Stage stage, const Memory& memory) const {
    return memory.values.segment(map_.start(stage), map_.junctions(stage) - map_.start(stage));
  }

  const SharedPattern& jacobian_pattern() const {
    return condensations_.empty() ? pattern_ : condensations_.back().result();
  }
  // Before any junction is eliminated.
  Index derivatives() const { return entries_; }
  bool has_constant_jacobian() const { return has_constant_jacobian_; }
  // At the point where Stage::kResidual last ran.
  void jacobian(Memory& memory, Vector& entries, int threads) const;

 private:
  static constexpr int kLinear = -1;

  // Some elements of a kernel, or some of the linear rows.
  struct Step {
    int level;
    int kernel;
    int phase;
    int first;
    int last;
    Index work = 0;  // 0 unless threads may share it
    bool is_halved = false;
    // Where both halves add to one place, the second adds to a spare one. Pairs of those.
    std::vector<std::pair<int, int>> spares = {};
  };

  void schedule_linear_rows();
  void schedule(int kernel, const std::vector<ElementArray::Phase>& phases);
  void divide(Step& step, Index& places, bool has_spares);
  void lay_out_jacobian(const Poll& poll);
  void run(const Step& step, Memory& memory, double* totals, int threads) const;
  void run_linear_rows(int first, int last, double* values) const;

  SlotMap map_;
  Index slots_ = 0;
  Index registers_ = 0;
  std::vector<Kernel> kernels_;
  LinearRows linear_;
  std::array<std::vector<Step>, kStageCount> steps_;

  // The Jacobian with an auxiliary unknown for each junction.
  SharedPattern pattern_;
  bool has_constant_jacobian_ = true;
  Index entries_ = 0;  // with spare ones
  std::vector<Step> derivative_steps_;
  std::vector<int> constant_positions_;
  std::vector<double> constant_entries_;
  std::vector<Condensation> condensations_;
};

}  // namespace gne
