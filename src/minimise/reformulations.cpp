#include "minimise/reformulations.h"

#include "graph/enclosures.h"
#include "graph/evaluate.h"

namespace gne {

namespace {

// The box with a range for each of `nodes`, and in `inputs` each one's new variable.
Box extend_box(const Minimisation& problem, const std::vector<NodeId>& nodes,
               const NodeRanges& ranges, Terms& inputs) {
  Box box = problem.box;
  inputs.assign(problem.graph.size(), {});
  for (const NodeId id : nodes) {
    inputs[id] = Graph::input(static_cast<Index>(box.size()));
    box.push_back(ranges[id].is_empty() ? kWholeLine : ranges[id]);
  }
  return box;
}

// Whether a node may lie on a branch not taken, so that it need not be defined at a feasible point.
std::vector<bool> find_gated(const Graph& graph) {
  Terms branches;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Op op = graph[id].op;
    if (is_gate(op) || op == Op::kGatedProduct) branches.push_back({1, graph[id].b});
  }
  return find_live(graph, branches);
}

struct Context {
  Graph& graph;
  const NodeRanges ranges;
  const NodeValues values;
};

// Adds log(node) * exponent, as a sum over its factors. False if one may be negative.
bool add_logarithms(const Context& at, NodeId root, Terms& logarithms) {
  constexpr std::size_t kMostFactors = 10000;
  Terms pending{{1, root}};
  while (!pending.empty()) {
    const auto [exponent, id] = pending.back();
    pending.pop_back();
    if (id == kOne) continue;
    if (!(at.ranges[id].lower >= 0) || logarithms.size() > kMostFactors) return false;
    const Node node = at.graph[id];
    const Term second = at.graph.operand(node.op == Op::kSum ? kOne : node.b);
    if (node.op == Op::kProduct || node.op == Op::kQuotient) {
      pending.push_back({exponent, node.a});
      pending.push_back({node.op == Op::kProduct ? exponent : -exponent, node.b});
    } else if (node.op == Op::kPower && second.is_constant()) {
      pending.push_back({exponent * second.weight, node.a});
    } else if (node.op == Op::kSqrt || node.op == Op::kSquare) {
      pending.push_back({node.op == Op::kSqrt ? exponent / 2 : 2 * exponent, node.a});
    } else {
      logarithms.push_back(exponent * (node.op == Op::kExp
                                           ? Term{1, node.a}
                                           : at.graph.apply(Op::kLog, at.graph.operand(id))));
    }
  }
  return true;
}

// Each of these turns `outer >= level` into a claim about something simpler.

std::optional<Surrogate> by_logarithms(const Context& at, Term outer, double level) {
  Terms logarithms;
  const double product = level / outer.weight;
  if (!(product > 0 && at.values[outer.node] > 0) || !add_logarithms(at, outer.node, logarithms)) {
    return std::nullopt;
  }
  const double sign = outer.weight > 0 ? 1 : -1;
  return Surrogate{sign * at.graph.sum(logarithms), sign * std::log(product),
                   std::abs(value_of(outer, at.values))};
}

std::optional<Surrogate> by_ratio(const Context& at, Term outer, double level) {
  const Node node = at.graph[outer.node];
  const Interval divisor = at.ranges[node.b];
  if (divisor.lower < 0 && divisor.upper >= 0) return std::nullopt;
  const double sign = divisor.lower >= 0 ? 1 : -1;
  return Surrogate{sign * at.graph.add({outer.weight, node.a}, {-level, node.b}), 0,
                   1 / std::abs(at.values[node.b])};
}

std::optional<Surrogate> by_operand(const Context& at, Term outer, double level) {
  const Node node = at.graph[outer.node];
  const Term second = at.graph.operand(node.b);
  if (!second.is_constant()) return std::nullopt;
  const auto enclose_over = [&](Interval a) { return enclose(node.op, a, exactly(second.weight)); };
  const Enclosure whole = enclose_over(at.ranges[node.a]);
  const Interval slopes = outer.weight * whole.by_a;
  if (whole.regularity == Regularity::kBroken || (slopes.lower < 0 && slopes.upper > 0)) {
    return std::nullopt;
  }
  const double slope = outer.weight * enclose_over(exactly(at.values[node.a])).by_a.middle();
  const double edge = at.values[node.a] - 0.9 * (value_of(outer, at.values) - level) / slope;
  const Interval value = enclose_over(exactly(edge)).value;
  if (!std::isfinite(edge) || value.is_empty() || !((outer.weight * value).lower >= level)) {
    return std::nullopt;
  }
  const double sign = slope > 0 ? 1 : -1;
  return Surrogate{{sign, node.a}, sign * edge, std::abs(slope)};
}

}  // namespace

std::optional<Minimisation> lift_inner_sums(const Minimisation& problem, std::size_t most) {
  const Graph& graph = problem.graph;
  const std::vector<Shape> shapes = find_shapes(graph);
  const std::vector<bool> live = find_live(graph, problem.roots());
  const std::vector<bool> gated = find_gated(graph);
  // A multiple of a linear sum is lifted through that sum, which its other multiples share.
  std::vector<bool> is_inner(graph.size());
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (!live[id] || graph[id].op == Op::kSum) continue;
    graph.for_each_operand(id, [&](NodeId operand) {
      const NodeId ridge = shapes[operand].ridge;
      const NodeId inner = ridge == kNoRidge ? operand : ridge;
      is_inner[inner] = graph[inner].op == Op::kSum && (ridge != kNoRidge || !gated[inner]);
    });
  }
  std::vector<NodeId> sums;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (is_inner[id]) sums.push_back(id);
  }
  if (sums.size() > most) return std::nullopt;
  Terms inputs;
  Box box = extend_box(problem, sums, find_ranges(graph, problem.box), inputs);
  return rewrite(problem, std::move(box), [&](NodeId id, const Terms& images, Minimisation& to) {
    if (inputs[id].is_zero()) return images[id];
    to.rows.push_back(to.graph.subtract(images[id], inputs[id]));
    to.limits.emplace_back();
    return inputs[id];
  });
}

Vector lifted_point(const Minimisation& lifted, const Minimisation& problem, const Vector& point) {
  Vector result = Vector::Zero(lifted.variables());
  result.head(point.size()) = point;
  NodeValues values;
  // Each new row is its sum, which may hold earlier new variables, less its own.
  for (int j = problem.variables(); j < lifted.variables(); ++j) {
    evaluate(lifted.graph, result, values);
    const double sum = value_of(lifted.rows[problem.row_count() + j - problem.variables()], values);
    result[j] = lifted.box[j].nearest(std::isfinite(sum) ? sum : 0);
  }
  return result;
}

std::optional<Epigraph> lift_kinks(const Minimisation& problem, const Vector& point) {
  const Graph& graph = problem.graph;
  std::vector<NodeId> kinks;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (is_kink(graph[id].op)) kinks.push_back(id);
  }
  if (kinks.empty()) return std::nullopt;
  const NodeRanges ranges = find_ranges(graph, problem.box);
  NodeRanges seeds(graph.size());
  seeds[problem.cost.node] = exactly(problem.cost.weight);
  for (int row = 0; row < problem.row_count(); ++row) {
    const Term term = problem.rows[row];
    seeds[term.node] += term.weight * (problem.is_equality(row) ? kWholeLine : kNonNegative);
  }
  const NodeRanges harms = pull_back_ranges(graph, ranges, std::move(seeds));
  const std::vector<bool> gated = find_gated(graph);
  const auto sign_of = [&graph](NodeId id) { return graph[id].op == Op::kMin ? -1.0 : 1.0; };
  const auto stays = [&](NodeId id) {
    return gated[id] || harms[id].is_zero() || !((sign_of(id) * harms[id]).lower >= 0);
  };
  kinks.erase(std::remove_if(kinks.begin(), kinks.end(), stays), kinks.end());
  if (kinks.empty()) return std::nullopt;

  Terms inputs;
  Box box = extend_box(problem, kinks, ranges, inputs);
  const auto replace = [&](NodeId id, const Terms& images, Minimisation& to) {
    if (inputs[id].is_zero()) return images[id];
    const Node& node = graph[id];
    for (const Term side :
         {images[node.a], node.op == Op::kAbs ? -1 * images[node.a] : images[node.b]}) {
      // The new variable's range already keeps it beyond a constant.
      if (side.is_constant()) continue;
      to.rows.push_back(sign_of(id) * to.graph.subtract(side, inputs[id]));
      to.limits.push_back(-kNonNegative);
    }
    return inputs[id];
  };
  Epigraph epigraph{rewrite(problem, std::move(box), replace), point};
  NodeValues values;
  evaluate(graph, point, values);
  epigraph.point.conservativeResize(epigraph.problem.variables());
  for (const NodeId id : kinks) {
    epigraph.point[inputs[id].node - 1] = std::isfinite(values[id]) ? values[id] : 0;
  }
  return epigraph;
}

std::optional<Surrogate> find_surrogate(Minimisation& problem, double level, const Vector& point) {
  Terms terms = summands(problem.graph, problem.cost);
  if (terms.size() == 2 && terms[0].is_constant()) {
    level -= terms[0].weight;
    terms.erase(terms.begin());
  }
  if (terms.size() != 1 || terms[0].node <= problem.variables()) return std::nullopt;
  NodeValues values;
  evaluate(problem.graph, point, values);
  const Context at{problem.graph, find_ranges(problem.graph, problem.box), std::move(values)};
  const Op op = problem.graph[terms[0].node].op;
  const std::optional<Surrogate> found = op == Op::kProduct    ? by_logarithms(at, terms[0], level)
                                         : op == Op::kQuotient ? by_ratio(at, terms[0], level)
                                                               : by_operand(at, terms[0], level);
  const bool is_usable = found && found->slope > 0 && std::isfinite(found->slope + found->level);
  return is_usable ? found : std::nullopt;
}

}  // namespace gne
