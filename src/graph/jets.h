// The ranges of every node's value, gradient and Hessian over a box of a few inputs.
#pragma once

#include <array>

#include "graph/ranges.h"

namespace gne {

inline constexpr int kMaxJetInputs = 6;
using SmallBox = std::array<Interval, kMaxJetInputs>;
using InputSet = unsigned;  // bit j stands for input j

// The gates on this condition take it to be positive, or not, all over the box.
struct Side {
  NodeId condition;
  bool is_positive;
};

class Jets {
 public:
  // Covers the nodes that `graph` has now. It must outlive this.
  explicit Jets(const Graph& graph);

  // Derivatives are found in the inputs `moving`, up to `order`. Returns the work done.
  double evaluate(const SmallBox& box, InputSet moving, int order,
                  const std::vector<Side>& sides = {});

  Interval value(Term term) const;
  Interval gradient(Term term, int j) const { return term.weight * jet(term.node)[1 + j]; }
  Interval hessian(Term term, int j, int k) const {
    return term.weight * jet(term.node)[pair_slot(std::max(j, k), std::min(j, k))];
  }
  // A node that may overflow is not counted as continuous.
  Regularity regularity(Term term) const { return nodes_[term.node].regularity; }
  // The conditions of gates that may switch inside the box.
  const std::vector<NodeId>& undecided() const { return undecided_; }

 private:
  struct Facts {
    InputSet inputs = 0;
    bool is_affine = false;
    Regularity regularity = Regularity::kContinuous;
  };
  // The moving inputs of a node.
  struct Inputs {
    std::array<int, kMaxJetInputs> list{};
    int size = 0;
  };

  const Interval* jet(NodeId id) const { return &jets_[static_cast<std::size_t>(id) * stride_]; }
  Interval* jet(NodeId id) { return &jets_[static_cast<std::size_t>(id) * stride_]; }
  int pair_slot(int j, int k) const { return 1 + inputs_ + j * (j + 1) / 2 + k; }
  Inputs moving_inputs(NodeId id) const;
  void add_terms(NodeId id);
  Enclosure enclose_node(NodeId id, const std::vector<Side>& sides);
  void apply(NodeId id, const Enclosure& enclosure);

  const Graph& graph_;
  int inputs_;
  std::size_t stride_;
  std::vector<Interval> jets_;
  std::vector<Facts> nodes_;
  std::vector<NodeId> undecided_;
  InputSet moving_ = 0;
  int order_ = 0;
  double work_ = 0;
};

}  // namespace gne
