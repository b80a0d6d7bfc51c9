#include "minimise/single_valley.h"

#include <optional>

namespace gne {

namespace {

// The floor of a valley reaches this share of the variable's size to each side. The bound loses
// about its square.
constexpr double kFloorReach = 1e-6;
// Of the four sweeps, for each operation of the graph.
constexpr double kValleyWork = 30;

// exp(a) or a^b, and its derivative, over its own value.
Enclosure enclose_relative(Op op, Interval a, Interval b) {
  Enclosure result{exactly(1), op == Op::kExp ? exactly(1) : b / a};
  if (a.is_empty() || (op == Op::kPower && !(a.lower > 0))) result.regularity = Regularity::kBroken;
  return result;
}

// The slope of a separable cost in each variable, over a box.
class SeparableSlopes {
 public:
  SeparableSlopes(const Graph& graph, Term cost)
      : graph_(graph), shapes_(find_shapes(graph)), terms_(summands(graph, cost)) {}

  bool is_separable() const {
    return std::all_of(terms_.begin(), terms_.end(),
                       [this](Term term) { return has_one_variable(term.node); });
  }
  void find_factors();
  // False if the cost is less regular than `allowed`. With `signs_only`, a slope may have been
  // divided by a positive factor.
  bool sweep(const Box& box, bool signs_only, Regularity allowed);
  Interval slope(int j) const { return variables_[j + 1].slope; }
  Interval cost() const { return cost_; }

 private:
  struct NodeFacts {
    Interval value;
    Interval slope;
    Regularity regularity = Regularity::kContinuous;
    double power = 0;  // of its variable's factor that it holds, or NaN if there is no one power
  };
  struct Variable {
    NodeId factor = kOne;
    std::optional<double> power;  // in its terms
    Interval slope;
  };

  bool has_one_variable(NodeId id) const {
    return shapes_[id].ridge != kNoRidge && shapes_[id].ridge <= graph_.inputs();
  }
  Variable& variable_of(NodeId id) { return variables_[shapes_[id].ridge]; }
  double power_in(NodeId id) const;
  void enclose_node(NodeId id, bool is_factor);

  const Graph& graph_;
  std::vector<Shape> shapes_;
  Terms terms_;
  std::vector<NodeFacts> nodes_;
  std::vector<Variable> variables_;  // by node
  Interval cost_;
};

double SeparableSlopes::power_in(NodeId id) const {
  const Node& node = graph_[id];
  const double first = nodes_[node.op == Op::kSum ? graph_.term(node, 0).node : node.a].power;
  if (node.op == Op::kProduct) return first + nodes_[node.b].power;
  if (node.op == Op::kQuotient) return first - nodes_[node.b].power;
  bool is_even = node.op == Op::kSum || first == 0;
  graph_.for_each_operand(
      id, [&](NodeId operand) { is_even = is_even && nodes_[operand].power == first; });
  return is_even ? first : kNaN;
}

// A demand such as exp(-p) or p^-2 multiplies every term of a profit's slope, and the ranges of
// those terms show its sign only without it.
void SeparableSlopes::find_factors() {
  nodes_.resize(graph_.size());
  variables_.resize(graph_.inputs() + 1);
  for (NodeId id = graph_.inputs() + 1; id < graph_.size(); ++id) {
    if (!has_one_variable(id)) continue;
    const Node& node = graph_[id];
    const bool is_positive =
        node.op == Op::kExp || (node.op == Op::kPower && graph_.operand(node.b).is_constant());
    NodeId& factor = variable_of(id).factor;
    if (is_positive && factor == kOne && shapes_[id].degree > 0) factor = id;
    nodes_[id].power = factor == id ? 1 : power_in(id);
  }
  for (const Term term : terms_) {
    Variable& own = variable_of(term.node);
    const double power = nodes_[term.node].power;
    if (own.power.value_or(power) != power) own.factor = kOne;
    own.power = power;
  }
}

void SeparableSlopes::enclose_node(NodeId id, bool is_factor) {
  const Node& node = graph_[id];
  Interval value;
  Interval slope;
  Regularity regularity = Regularity::kContinuous;
  if (node.op == Op::kSum) {
    for (int k = 0; k < node.b; ++k) {
      const Term term = graph_.term(node, k);
      const NodeFacts& part = nodes_[term.node];
      value += scaled_term(term, part.value);
      if (!term.is_constant()) slope += term.weight * part.slope;
      regularity = std::max(regularity, part.regularity);
    }
  } else {
    const NodeFacts& a = nodes_[node.a];
    const NodeFacts& b = nodes_[node.b];
    const Enclosure own = (is_factor ? enclose_relative : enclose)(node.op, a.value, b.value);
    value = own.value;
    slope = own.by_a * a.slope + own.by_b * b.slope;
    regularity = std::max({a.regularity, b.regularity,
                           regularity_within(node.op, own, a.value, shapes_[node.a].degree <= 1)});
  }
  if (!value.is_finite()) regularity = std::max(regularity, Regularity::kConvexDomain);
  nodes_[id] = {value, slope, value.is_empty() ? Regularity::kBroken : regularity};
}

bool SeparableSlopes::sweep(const Box& box, bool signs_only, Regularity allowed) {
  nodes_[kOne].value = exactly(1);
  for (NodeId id = 1; id < graph_.size(); ++id) {
    if (id <= graph_.inputs()) {
      nodes_[id] = {box[id - 1], exactly(1)};
      variables_[id].slope = {};
    } else if (has_one_variable(id)) {
      enclose_node(id, signs_only && variable_of(id).factor == id);
    }
  }
  cost_ = {};
  for (const Term term : terms_) {
    const NodeFacts& part = nodes_[term.node];
    if (part.regularity > allowed) return false;
    cost_ += scaled_term(term, part.value);
    variable_of(term.node).slope += term.weight * part.slope;
  }
  return true;
}

}  // namespace

double single_valley_bound(const Minimisation& problem, const Vector& point, Budget& budget) {
  SeparableSlopes slopes(problem.graph, problem.cost);
  if (!slopes.is_separable() || !budget.buy(kValleyWork * problem.size())) return -kInfinity;
  slopes.find_factors();
  const int size = problem.variables();
  Box floor(size);
  for (int j = 0; j < size; ++j) {
    const double unit = point[j] != 0 ? std::abs(point[j]) : std::min(1.0, problem.box[j].width());
    floor[j] = intersection(problem.box[j], point[j] + kFloorReach * unit * Interval{-1, 1});
    if (!floor[j].contains(point[j])) return -kInfinity;
  }
  Box part(size);
  for (const bool is_above : {true, false}) {
    for (int j = 0; j < size; ++j) {
      part[j] = is_above ? Interval{floor[j].upper, problem.box[j].upper}
                         : Interval{problem.box[j].lower, floor[j].lower};
    }
    if (!slopes.sweep(part, true, Regularity::kConvexDomain)) return -kInfinity;
    for (int j = 0; j < size; ++j) {
      const Interval outward_slope = is_above ? slopes.slope(j) : -slopes.slope(j);
      if (!part[j].is_point() && !(outward_slope.lower >= 0)) return -kInfinity;
    }
  }
  if (!slopes.sweep(floor, false, Regularity::kContinuous)) return -kInfinity;
  Interval change;
  for (int j = 0; j < size; ++j) {
    change += slopes.slope(j) * (-point[j] + floor[j]);
    part[j] = exactly(point[j]);
  }
  return slopes.sweep(part, false, Regularity::kContinuous) ? (slopes.cost() + change).lower
                                                            : -kInfinity;
}

}  // namespace gne
