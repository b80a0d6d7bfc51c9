// How each node depends on the inputs, and the means to take a graph apart along its sums.
#pragma once

#include <vector>

#include "graph/r_arithmetic.h"

namespace gne {

inline constexpr int kNotQuadratic = 3;
inline constexpr NodeId kNoRidge = -1;

struct Shape {
  int degree = 0;  // as a polynomial, up to kNotQuadratic
  // The one input or linear combination of inputs that the node is a function of, as exp(x + y)
  // is of x + y. It is kOne for a constant.
  NodeId ridge = kOne;
};

// Extends `shapes` to the whole graph.
void extend_shapes(const Graph& graph, std::vector<Shape>& shapes);

inline std::vector<Shape> find_shapes(const Graph& graph) {
  std::vector<Shape> shapes;
  extend_shapes(graph, shapes);
  return shapes;
}

struct Summand {
  Term term;
  double magnitude;  // the sum of the sizes of the weights that were merged into the term's
};

// Whoever builds a graph from opened sums must keep those that round as R does closed.
enum class SumsAsInR : std::uint8_t { kOpened, kClosed };

// Opens every nested sum. The result has each node once, by rising number, so that any constant
// comes first and the inputs next. Weights are added up with their rounding errors carried along,
// so that large ones which cancel do not take a small one with them.
class SumOpener {
 public:
  // `graph` may grow, and must outlive this.
  SumOpener(const Graph& graph, SumsAsInR marked) : graph_(graph), marked_(marked) {}

  // The sums that are set in `closed`, unless it is empty, stay closed. The result lasts until the
  // next call.
  std::vector<Summand>& open(const Term* terms, std::size_t count,
                             const std::vector<bool>& closed = {});

 private:
  const Graph& graph_;
  SumsAsInR marked_;
  std::vector<Summand> sums_;  // a heap, so that one that is reached by many paths is opened once
  std::vector<Summand> leaves_;
};

std::vector<Summand> open_sums(const Graph& graph, const Terms& terms,
                               SumsAsInR marked = SumsAsInR::kOpened);
Terms summands(const Graph& graph, Term term, SumsAsInR marked = SumsAsInR::kOpened);

// Which nodes the roots are made of.
std::vector<bool> find_live(const Graph& graph, const Terms& roots);

// Calls visit(id), operands first, for `root` and the nodes beneath it of which is_done(id) is
// false. A visit must make that true. `pending` is work space.
template <typename IsDone, typename Visitor>
void visit_beneath(const Graph& graph, NodeId root, std::vector<NodeId>& pending,
                   const IsDone& is_done, const Visitor& visit) {
  pending.assign(1, root);
  while (!pending.empty()) {
    const NodeId id = pending.back();
    const std::size_t waiting = pending.size();
    if (!is_done(id)) {
      graph.for_each_operand(id, [&](NodeId operand) {
        if (!is_done(operand)) pending.push_back(operand);
      });
      if (pending.size() > waiting) continue;
      visit(id);
    }
    pending.pop_back();
  }
}

}  // namespace gne
