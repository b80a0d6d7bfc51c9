#include "solve/tips.h"

#include "core/spread.h"
#include "graph/r_arithmetic.h"
#include "graph/shapes.h"
#include "methods/interior_point.h"
#include "problem/traced_model.h"
#include "solve/recorded_game.h"

namespace gne {

namespace {

// Roundings are relative to the size of a root's operand. Each is this part of the one before.
constexpr double kRoundingFall = 1e-2;
constexpr int kMostRoundings = 16;
constexpr int kIterationsPerRounding = 30;
// The path ends when a step moves the variables by less than this part of their units. What is left
// of it is then a geometric series, to within the square of that.
constexpr double kLastMove = 1e-9;
// An operand below this part of its size is on its tip, and a variable below it is 0.
constexpr double kOnTip = 1e-14;

// Whether the node is a root of something curved. The root of a linear function has no tip, only
// the edge of its domain.
bool may_have_tip(const Graph& graph, NodeId id, const std::vector<Shape>& shapes) {
  const Node node = graph[id];
  const Term exponent = node.op == Op::kPower ? graph.operand(node.b) : constant(1);
  const bool is_root = node.op == Op::kSqrt ||
                       (exponent.is_constant() && exponent.weight > 0 && exponent.weight < 1);
  return is_root && shapes[node.a].degree > 1;
}

// The size of each operand that may have a tip, and 0 for all other nodes. z may be on a tip.
NodeValues sizes_of_tips(const Recording& game, const Vector& z, const Vector& units) {
  const Layout& layout = *game.layout;
  const Graph& graph = game.graph;
  const Vector aside = Vector::NullaryExpr(layout.variables(), [&](Index j) {
    return within_reach(patternless(j), z[j], units[j], layout.lower[j], layout.upper[j]);
  });
  NodeValues values;
  evaluate(graph, aside, values);
  const std::vector<Shape> shapes = find_shapes(graph);
  NodeValues sizes(graph.size(), 0.0);
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (!may_have_tip(graph, id, shapes)) continue;
    const double size = values[graph[id].a];
    if (size > 0 && size < kInfinity) sizes[id] = size;
  }
  return sizes;
}

// The rounding is its one parameter.
Recording with_rounded_tips(const Recording& game, const NodeValues& sizes) {
  const Graph& source = game.graph;
  Recording rounded{game.layout, Graph(source.inputs() + 1), 0, game.costs, game.rows, {}};
  Graph& graph = rounded.graph;
  Terms images(source.size(), constant(1));
  for (int j = 0; j < source.inputs(); ++j) images[j + 1] = Graph::input(j);
  for (NodeId id = source.inputs() + 1; id < source.size(); ++id) {
    images[id] = rebuild(source, id, graph, [&](NodeId operand) {
      if (sizes[id] == 0 || operand != source[id].a) return images[operand];
      return graph.add(images[operand], sizes[id] * Graph::input(source.inputs()));
    });
  }
  for (Term& term : rounded.costs) term = term.weight * images[term.node];
  for (Term& term : rounded.rows) term = term.weight * images[term.node];
  return rounded;
}

bool is_on_tip(const Recording& game, const NodeValues& sizes, const Vector& z) {
  NodeValues values;
  evaluate(game.graph, z.head(game.graph.inputs()), values);
  for (NodeId id = game.graph.inputs() + 1; id < game.graph.size(); ++id) {
    if (sizes[id] > 0 && values[game.graph[id].a] <= kOnTip * sizes[id]) return true;
  }
  return false;
}

// Solves the rounded game from `point`, by Newton's method or else by the interior one.
bool solve_rounded(Model& rounded, Point& point, SolverContext& context) {
  ActiveSetNewton newton(rounded, context);
  const Vector start = point.z;
  Scaling scaling;
  if (!rounded.residual(point.z, point.f)) return false;
  estimate_scaling(rounded, point, rounded.jacobian(), scaling);
  return newton.run(point, scaling, kIterationsPerRounding) ||
         InteriorPoint(rounded, context).run(start, scaling, {}, [&](Vector& z, const Scaling& at) {
           point.z = z;
           return rounded.residual(point.z, point.f) &&
                  newton.run(point, at, kIterationsPerRounding);
         });
}

// The distance from a tip falls by a steady ratio, which predicts each next answer and the limit.
std::optional<Point> follow_rounding(Model& rounded, const Vector& z, const Vector& units,
                                     SolverContext& context) {
  Point point{rounded.unknowns_at(z), {}};
  Vector last = point.z;
  double last_move = 0;
  for (int count = 0; count < kMostRoundings; ++count) {
    rounded.set_parameters(Vector::Constant(1, std::pow(kRoundingFall, count)));
    if (!solve_rounded(rounded, point, context)) break;
    const Vector step = point.z - last;
    const double move = step.head(units.size()).cwiseQuotient(units).cwiseAbs().maxCoeff();
    const double ratio = count >= 2 && move < last_move / 2 ? move / last_move : 0;
    last = point.z;
    last_move = move;
    const bool has_ended = count >= 2 && move < kLastMove;
    point.z += (has_ended ? ratio / (1 - ratio) : ratio) * step;
    rounded.project(point.z);
    if (has_ended) return point;
  }
  return std::nullopt;
}

}  // namespace

std::optional<Point> limit_of_rounded_tips(Model& model, const Vector& z, SolverContext& context) {
  const GraphPoint at = model.graph_point();
  const auto is_power = [](Op op) { return op == Op::kSqrt || op == Op::kPower; };
  if (!at.game || !at.game->recording.graph.has(is_power)) return std::nullopt;
  const std::optional<Recording> game = current_branch(model);
  const Vector units = context.log.scaling().unit.head(model.variables());
  const NodeValues sizes = sizes_of_tips(*game, z, units);
  if (std::all_of(sizes.begin(), sizes.end(), [](double size) { return size == 0; })) {
    return std::nullopt;
  }
  RecordedFunctions plain(*game);
  TracedModel rounded(compile(with_rounded_tips(*game, sizes), context.poll, Kinks::kRelaxed),
                      plain, Tracer(), context.poll);
  std::optional<Point> limit = follow_rounding(rounded, z, units, context);
  if (!limit) return std::nullopt;
  limit->z.conservativeResize(model.size());
  limit->f.conservativeResize(model.size());
  auto x = limit->z.head(model.variables()).array();
  x = (x.abs() < kOnTip * units.array()).select(0, x);
  model.project(limit->z);
  return is_on_tip(*game, sizes, limit->z) ? limit : std::nullopt;
}

}  // namespace gne
