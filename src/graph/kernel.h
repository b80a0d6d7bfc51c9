// An array of elements, differentiated once and compiled to instructions. Each instruction runs on
// a tile of elements, whose intermediate values stay in the processor's first cache.
#pragma once

#include "graph/element_array.h"

namespace gne {

class Kernel {
 public:
  static constexpr int kTile = 128;

  // A derivative of the output that goes to `targets` in the leaf read from `leaves`. Whoever lays
  // out the Jacobian fills `positions`. A junction's row holds minus its derivatives.
  struct Derivative {
    const Column<int>& targets;
    const Column<int>& leaves;
    Column<int>& positions;
    bool is_constant;
  };

  // Values that a later phase needs are kept in slots from `free_slot`, which is advanced.
  Kernel(ElementArray array, const SlotMap& slots, Index& free_slot);

  int size() const { return size_; }
  // The phase after these adds the derivatives of Stage::kResidual to a Jacobian.
  int phases() const { return static_cast<int>(phases_.size()) - 1; }
  int derivatives() const { return static_cast<int>(derivatives_.size()); }
  Derivative derivative(int k);

  // The instructions of a phase, or 0 if only the main thread may run them.
  Index threaded_work(int phase) const;
  // The columns of the places that a phase adds to.
  std::vector<Column<int>*> targets(int phase);
  Index scratch_size() const { return Index{registers_} * stride(); }
  // Runs a phase for the elements from `first` up to `last`, and adds its results to `totals`.
  void run(int phase, int first, int last, double* values, double* totals, double* scratch) const;

 private:
  enum class Kind : std::uint8_t {
    kGather,      // result = values[columns_[b]]
    kData,        // result = data_[b]
    kScale,       // result = weight_a * a
    kCombine,     // result = weight_a * a + weight_b * b
    kApply,       // result = op(a, b)
    kApplyAsInR,  // the same, by the C library's functions, which R calls too
    kKeep,        // values[columns_[b]] = a
    kAdd,         // totals[columns_[b]] += weight_a * a
  };
  struct Instruction {
    Kind kind;
    Op op;
    int result;
    int a;
    int b;
    double weight_a;
    double weight_b;
  };
  // A term to be added to the places that a column lists.
  struct Sink {
    Term term;
    int column;
  };
  struct DerivativeColumns {
    int targets;
    int leaves;
    int positions;
    bool is_constant;
  };
  class Assembler;

  int stride() const;
  int add_column(Column<int> column);
  std::vector<Sink> differentiate(ElementArray& array, const SlotMap& slots, int first_target);
  void run_one(int phase, int element, double* values, double* totals, double* scratch) const;
  void run_tile(int phase, int first, int count, double* values, double* totals,
                double* scratch) const;

  int size_;
  int registers_ = 0;
  std::vector<Column<int>> columns_;  // the leaves come first
  std::vector<Column<double>> data_;
  std::vector<std::vector<Instruction>> phases_;
  std::vector<DerivativeColumns> derivatives_;
};

}  // namespace gne
