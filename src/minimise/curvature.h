// The curvature of every node over a box, by rules about operations.
//
// Beside the chain rule, each node that is not negative carries the powers of itself that are
// concave and convex. Those combine under powers, products and sums, by the inequalities of Hoelder
// and Minkowski. So Cobb-Douglas and CES functions, norms, logarithms of sums of exponentials and
// squares over a divisor are all recognised, with no pattern for any of them.
#pragma once

#include <optional>

#include "core/budget.h"
#include "graph/expansion.h"
#include "graph/range_pass.h"
#include "minimise/minimisation.h"

namespace gne {

// Where a node v is not negative, v^p / p is concave for p = `concave` and below, and convex for
// p = `convex` and above. At p = 0 that function is log(v).
struct PowerCurvature {
  double concave = -kInfinity;
  double convex = kInfinity;
};

class Curvatures {
 public:
  // Covers the nodes of the problem's cost. The arguments must outlive this.
  Curvatures(const Minimisation& problem, Budget& budget);

  // If so, the cost is not shown to be convex, and nothing else may be asked.
  bool has_given_up() const { return has_given_up_; }

  const Shape& shape(NodeId id) const { return shapes_[id]; }
  Interval range(NodeId id) const { return pass_.value(id); }
  // The second derivative in the node's ridge. If it has none, only the sign has a meaning, and
  // holds along any line.
  Interval second(Term term) const { return term.weight * nodes_[term.node].derivatives.second; }
  bool is_convex(NodeId id) const { return second({1, id}).lower >= 0; }
  bool is_concave(NodeId id) const { return second({1, id}).upper <= 0; }
  // Whether it may jump, or have a domain that is not convex.
  bool is_broken(NodeId id) const { return pass_.regularity({1, id}) == Regularity::kBroken; }

 private:
  friend RangePass;

  struct NodeCurvature {
    Bend derivatives;
    PowerCurvature powers;
    bool is_examined = false;        // as a quadratic, by its matrix
    bool is_sum_of_squares = false;  // and so not negative, whatever its range says
    bool is_mixed_in = false;        // into a sum, with other terms that vary
  };

  // For RangePass.
  void add_terms(NodeId id);
  void apply(NodeId id, const ChainStep& step);
  bool has_convex_domain(const Node& node);

  void mark_mixed_terms(Term cost);
  bool is_nonnegative(NodeId id) const;
  Bend as_operand(NodeId operand, NodeId user) const;
  PowerCurvature powers_of_size(NodeId id) const;
  PowerCurvature powers_of_exponential(NodeId exponent) const;
  PowerCurvature powers_of_operation(const Node& node) const;
  PowerCurvature powers_of_weighted(const WeightedFunction& function) const;
  void examine_quadratic(NodeId id, bool is_under_root);
  void conclude(NodeId id, bool is_concave_too, bool is_convex_too);

  const Graph& graph_;
  Budget& budget_;
  std::vector<Shape> shapes_;
  RangePass pass_;
  std::vector<NodeCurvature> nodes_;
  std::optional<Expander> expander_;
  bool has_given_up_ = false;
};

}  // namespace gne
