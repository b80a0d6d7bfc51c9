#include "graph/tangent.h"

#include "graph/chain_rule.h"
#include "graph/evaluate.h"
#include "graph/shapes.h"

namespace gne {

namespace {

// A branch that is not taken may be undefined, and so may sqrt(x) at an x that does not move.
double gated_product(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

}  // namespace

TangentPlan::TangentPlan(Graph graph, Terms outputs, const std::vector<int>& coordinates,
                         int dimension)
    : graph_(std::move(graph)),
      outputs_(std::move(outputs)),
      dimension_(dimension),
      places_(dimension) {
  const NodeId size = graph_.size();
  const std::vector<bool> needed = find_live(graph_, outputs_);
  std::vector<int> place(size, -1);
  std::copy(coordinates.begin(), coordinates.end(), place.begin() + Graph::input(0).node);
  for (NodeId id = graph_.inputs() + 1; id < size; ++id) {
    if (!needed[id]) continue;
    const Node node = graph_[id];
    const std::size_t before = edges_.size();
    for (int k = 0; node.op == Op::kSum && k < node.b; ++k) {
      const Term term = graph_.term(node, k);
      if (place[term.node] >= 0)
        edges_.push_back({place[term.node], places_, constant(term.weight)});
    }
    for (const bool second : {false, true}) {
      const NodeId operand = second ? node.b : node.a;
      if (node.op == Op::kSum || place[operand] < 0) continue;
      edges_.push_back(
          {place[operand], places_, pull_back(graph_, id, second, constant(1), false)});
      has_kinks_ = has_kinks_ || is_kink(node.op) || is_gate(node.op);
    }
    if (edges_.size() > before) place[id] = places_++;
  }
  for (const Term output : outputs_) output_places_.push_back(place[output.node]);
}

Tangent::Tangent(std::shared_ptr<const TangentPlan> plan, ConstVectorRef inputs)
    : plan_(std::move(plan)), values_(plan_->outputs_.size()) {
  NodeValues nodes;
  evaluate(plan_->graph_, inputs, nodes);
  for (Index k = 0; k < values_.size(); ++k) values_[k] = value_of(plan_->outputs_[k], nodes);
  partials_.reserve(plan_->edges_.size());
  for (const auto& edge : plan_->edges_) partials_.push_back(value_of(edge.partial, nodes));
}

Vector Tangent::forward(ConstVectorRef direction) const {
  Vector changes = Vector::Zero(plan_->places_);
  changes.head(plan_->dimension_) = direction;
  for (std::size_t k = 0; k < partials_.size(); ++k) {
    const auto& edge = plan_->edges_[k];
    changes[edge.user] += gated_product(partials_[k], changes[edge.operand]);
  }
  Vector result(values_.size());
  for (Index k = 0; k < result.size(); ++k) {
    const int place = plan_->output_places_[k];
    result[k] = place < 0 ? 0 : plan_->outputs_[k].weight * changes[place];
  }
  return result;
}

Vector Tangent::reverse(ConstVectorRef weights) const {
  Vector adjoints = Vector::Zero(plan_->places_);
  for (Index k = 0; k < weights.size(); ++k) {
    const int place = plan_->output_places_[k];
    if (place >= 0) adjoints[place] += plan_->outputs_[k].weight * weights[k];
  }
  for (std::size_t k = partials_.size(); k-- > 0;) {
    const auto& edge = plan_->edges_[k];
    adjoints[edge.operand] += gated_product(partials_[k], adjoints[edge.user]);
  }
  return adjoints.head(plan_->dimension_);
}

}  // namespace gne
