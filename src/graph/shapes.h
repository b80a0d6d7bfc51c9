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

// The sum of `terms` with every nested sum opened: each node once, by rising number, so that any
// constant comes first and the inputs next. Whoever builds a graph from the result must keep the
// sums that round as R does closed.
enum class SumsAsInR : std::uint8_t { kOpened, kClosed };
std::vector<Summand> open_sums(const Graph& graph, const Terms& terms,
                               SumsAsInR marked = SumsAsInR::kOpened);
// The same, where the sums that are set in `closed` stay closed too.
std::vector<Summand> open_sums(const Graph& graph, const Terms& terms, SumsAsInR marked,
                               const std::vector<bool>& closed);
Terms summands(const Graph& graph, Term term, SumsAsInR marked = SumsAsInR::kOpened);

// Which nodes the roots are made of.
std::vector<bool> find_live(const Graph& graph, const Terms& roots);

}  // namespace gne
