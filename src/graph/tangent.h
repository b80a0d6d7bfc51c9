// The derivative of a graph's outputs at one point, as its products with vectors. Each product is
// one pass over the graph, however many inputs and outputs there are.
#pragma once

#include <memory>
#include <vector>

#include "graph/graph.h"

namespace gne {

// What the tangents at all points share.
class TangentPlan {
 public:
  // `coordinates` has for each input of the graph its place in a direction, or -1 if it is held.
  TangentPlan(Graph graph, Terms outputs, const std::vector<int>& coordinates, int dimension);

  // Whether a direction can carry the outputs across a kink or a gate.
  bool has_kinks() const { return has_kinks_; }

 private:
  friend class Tangent;
  // Places count the coordinates, and then the nodes between them and the outputs.
  struct Edge {
    int operand;
    int user;
    Term partial;
  };

  Graph graph_;
  Terms outputs_;
  std::vector<int> output_places_;  // -1 for an output that no direction moves
  std::vector<Edge> edges_;         // in the order of evaluation
  int dimension_;
  int places_;
  bool has_kinks_ = false;
};

class Tangent {
 public:
  Tangent(std::shared_ptr<const TangentPlan> plan, ConstVectorRef inputs);

  const TangentPlan& plan() const { return *plan_; }
  const Vector& values() const { return values_; }
  // J d, and J' w. A shorter `weights` is continued with zeros.
  Vector forward(ConstVectorRef direction) const;
  Vector reverse(ConstVectorRef weights) const;

 private:
  std::shared_ptr<const TangentPlan> plan_;
  Vector values_;
  std::vector<double> partials_;  // of each edge
};

}  // namespace gne
