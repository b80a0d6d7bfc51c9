// The ranges of every node's value, gradient and Hessian over a box. A node keeps derivatives only
// in the inputs on which it depends.
#pragma once

#include <array>
#include <bitset>

#include "graph/range_pass.h"

namespace gne {

inline constexpr int kMaxJetInputs = 64;
using InputSet = std::uint64_t;  // bit j stands for input j

inline InputSet only_input(int j) { return InputSet{1} << static_cast<unsigned>(j); }

class Jets : NoDerivatives {
 public:
  // Covers the nodes that `roots` need. `graph` must outlive this.
  Jets(const Graph& graph, const Terms& roots);

  // Derivatives are found in the inputs `moving`, up to `order`. Returns the work done.
  double evaluate(const Box& box, InputSet moving, int order, const std::vector<Side>& sides = {});

  Interval value(Term term) const { return pass_.value(term); }
  Interval gradient(Term term, int j) const;
  Interval hessian(Term term, int j, int k) const;
  // A node that may overflow is not counted as continuous.
  Regularity regularity(Term term) const;
  // Whether the term is defined and continuous all over the box, overflow apart.
  bool is_continuous(Term term) const { return pass_.regularity(term) == Regularity::kContinuous; }
  // The conditions of gates that may switch inside the box.
  const std::vector<NodeId>& undecided() const { return pass_.undecided(); }

 private:
  friend RangePass;

  // A node's derivatives are its gradient and then the lower triangle of its Hessian, by rows.
  struct Storage {
    InputSet inputs = 0;
    int count = 0;
    std::size_t gradient = 0;
    std::size_t hessian = 0;
  };
  // Where some inputs stand among those of a node, or -1 for one on which it does not depend.
  using Places = std::array<int, kMaxJetInputs>;

  int place_of(NodeId id, InputSet input) const;
  int find_places(NodeId id, InputSet wanted, Places& places) const;
  Interval first(NodeId id, int place) const;
  Interval second(NodeId id, int row, int column) const;
  std::size_t slot_of(NodeId id, int row, int column) const;

  // For RangePass.
  void add_terms(NodeId id);
  void apply(NodeId id, const ChainStep& step);

  const Graph& graph_;
  RangePass pass_;
  std::vector<Storage> storage_;
  std::vector<Interval> gradients_;
  std::vector<Interval> hessians_;  // allocated when they are first asked for
  std::size_t hessian_entries_ = 0;
  // Of the run in hand.
  InputSet moving_ = 0;
  int order_ = 0;
  double work_ = 0;
  Places own_places_{}, a_places_{}, b_places_{};
};

}  // namespace gne
