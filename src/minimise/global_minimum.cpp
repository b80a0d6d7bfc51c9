#include "minimise/global_minimum.h"

#include "graph/normal_form.h"
#include "graph/range_pass.h"
#include "minimise/box_search.h"
#include "minimise/branch_and_price.h"
#include "minimise/face_search.h"
#include "minimise/lagrangian_bound.h"
#include "minimise/local_descent.h"
#include "minimise/reformulations.h"
#include "problem/layout.h"

namespace gne {

namespace {

constexpr double kRewritingWork = 30;

double minimise(Incumbent& best, Budget& budget);

// One way to a lower bound. It may improve the incumbent, and returns -Inf where it does not apply.
using Route = double (*)(Incumbent&, Budget&);

// The fewer the variables, the earlier boxes get their turn. Rows put it off.
enum class Turn : std::uint8_t { kFirst, kBeforePricing, kLast };

template <Turn kTurn>
double by_boxes(Incumbent& best, Budget& budget) {
  const Minimisation& problem = best.problem;
  const int size = problem.variables();
  Turn turn = size <= 2 ? Turn::kFirst : (size <= 4 ? Turn::kBeforePricing : Turn::kLast);
  if (size > 1 && !problem.rows.empty()) turn = Turn::kLast;
  return turn == kTurn && affords_box_search(problem, budget) ? search_boxes(best, budget)
                                                              : -kInfinity;
}

double by_faces(Incumbent& best, Budget& budget) {
  return suits_face_search(best.problem) ? search_faces(best, budget) : -kInfinity;
}

double after_descent(Incumbent& best, Budget& budget) {
  if (!best.may_polish) return -kInfinity;
  return LocalDescent(best).run(best.at, budget) ? lagrangian_bound(best, budget) : -kInfinity;
}

double by_epigraph(Incumbent& best, Budget& budget) {
  const std::optional<Epigraph> epigraph = lift_kinks(best.problem, best.at);
  if (!epigraph) return -kInfinity;
  Incumbent lifted(epigraph->problem, epigraph->point, {}, {best.slack(), best.accuracy.share});
  const double bound = minimise(lifted, budget);
  if (lifted.exists() && !best.offer(lifted.at)) {
    best.accept(lifted.at.head(best.problem.variables()), lifted.cost);
  }
  best.runs_off = best.runs_off || lifted.runs_off;
  return bound;
}

double by_independent_parts(Incumbent& best, Budget& budget) {
  const Minimisation& problem = best.problem;
  if (!budget.buy(1000 * problem.variables() + 10 * problem.size())) return -kInfinity;
  const Decomposition whole = decompose(problem, Rows::kConnect);
  if (whole.parts.empty()) return -kInfinity;
  const auto count = static_cast<double>(whole.parts.size());
  Vector point = best.at;
  double cost = whole.cost_constant;
  Interval bound = exactly(cost);
  double left = count;
  for (const Part& part : whole.parts) {
    Incumbent own(part.problem, entries_at(best.at, part.variables),
                  entries_at(best.multipliers, part.rows),
                  {best.slack() / (2 * count), best.accuracy.share / 2});
    Budget share = budget.part(std::min(1.0, 8 / (7 + left--)));
    const double least = minimise(own, share);
    if (least == kInfinity) return kInfinity;
    set_entries(point, part.variables, own.at);
    best.runs_off = best.runs_off || own.runs_off;
    cost += own.cost;
    bound += Interval{least, std::max(least, 0.0)};
  }
  if (!best.offer(point)) best.accept(point, cost);
  return bound.lower;
}

struct Step {
  Route route;
  double share;   // of the work that is left
  bool is_final;  // if it gives any bound, later steps would do no better
};

// The cheap routes come first.
constexpr std::array<Step, 9> kSteps{{{by_boxes<Turn::kFirst>, 0.7, false},
                                      {lagrangian_bound, 0.3, false},
                                      {by_epigraph, 0.7, false},
                                      {after_descent, 0.7, false},
                                      {by_independent_parts, 1, true},
                                      {by_faces, 1, true},
                                      {by_boxes<Turn::kBeforePricing>, 0.9, false},
                                      {branch_and_price, 0.7, false},
                                      {by_boxes<Turn::kLast>, 1, true}}};

double minimise(Incumbent& best, Budget& budget) {
  double bound = -kInfinity;
  for (const Step& step : kSteps) {
    Budget share = budget.part(step.share);
    const double found = step.route(best, share);
    bound = std::fmax(bound, found);
    if (best.is_closed_by(bound) || (step.is_final && found > -kInfinity)) break;
  }
  return !best.exists() && bound >= best.cutoff() ? kInfinity : std::min(bound, best.cost);
}

// Narrows the box, and drops the rows that it then implies. False if nothing is feasible.
bool presolve(Minimisation& problem, Vector& multipliers) {
  if (problem.rows.empty()) return true;
  Box box = problem.box;
  if (!tighten_box(problem, box)) return false;
  const std::vector<Shape> shapes = find_shapes(problem.graph);
  int kept = 0;
  for (int row = 0; row < problem.row_count(); ++row) {
    const Shape shape = shapes[problem.rows[row].node];
    if (shape.degree <= 1 && shape.ridge <= problem.variables()) continue;
    problem.rows[kept] = problem.rows[row];
    problem.limits[kept] = problem.limits[row];
    multipliers[kept++] = multipliers[row];
  }
  problem.rows.resize(kept);
  problem.limits.resize(kept);
  multipliers.conservativeResize(kept);
  problem.box = std::move(box);
  return true;
}

// Whether the last digit of some value may decide on which side of a pole, or of the edge of a
// domain, a point of the box lies.
bool has_close_calls(const Graph& graph, const Terms& roots, const Box& box) {
  RangePass pass(graph, roots);
  NoDerivatives none;
  pass.run(box.data(), none);
  const std::vector<bool> live = find_live(graph, roots);
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node node = graph[id];
    if (!live[id] || node.op == Op::kSum) continue;
    const Interval a = pass.values()[node.a];
    const Interval domain = node.op == Op::kPower ? kNonNegative : operation(node.op).domain;
    const bool is_inside = domain.contains(a.lower) && domain.contains(a.upper);
    if (!is_inside || pass.regularity({1, id}) == Regularity::kBroken) return true;
  }
  return false;
}

// Puts the problem in its normal form. R's order of operations is kept only if it can matter, since
// it hides structure. False if the budget does not pay for it.
bool normalise(Minimisation& problem, Budget& budget) {
  bool has_marks = false;
  for (NodeId id = 0; id < problem.graph.size(); ++id) {
    has_marks = has_marks || problem.graph[id].rounds_as_r();
  }
  const double most_terms = budget.left() / kRewritingWork;
  Terms roots = problem.roots();
  std::optional<Graph> graph;
  if (!has_marks || !problem.graph.has(is_gate)) {
    graph = normal_form(problem.graph, roots, most_terms, SumsAsInR::kOpened);
  }
  if (has_marks && (!graph || has_close_calls(*graph, roots, problem.box))) {
    roots = problem.roots();
    graph = normal_form(problem.graph, roots, most_terms, SumsAsInR::kClosed);
  }
  if (!graph) {
    budget.note_shortage();
    return false;
  }
  problem.graph = std::move(*graph);
  problem.cost = roots.back();
  std::copy_n(roots.begin(), problem.rows.size(), problem.rows.begin());
  return true;
}

double cost_at(const Minimisation& problem, const Vector& point) {
  NodeValues values;
  evaluate(problem.graph, point, values);
  return value_of(problem.cost, values);
}

}  // namespace

GlobalMinimum find_global_minimum(Minimisation problem, const Vector& start,
                                  const std::optional<Vector>& multipliers, Accuracy accuracy,
                                  Budget& budget) {
  if (!budget.buy(kRewritingWork * problem.size())) return {start};
  const double cost_as_written = cost_at(problem, start);
  if (!normalise(problem, budget)) return {start};
  // What rewriting changes in the cost at the start measures the rounding that it brings in.
  const double rewriting_error = std::fmax(0, std::abs(cost_at(problem, start) - cost_as_written));
  Vector prices = multipliers.value_or(Vector::Zero(problem.row_count()));
  if (!presolve(problem, prices)) return {start, kInfinity, kInfinity, true};
  Incumbent best(problem, start, std::move(prices), accuracy);
  best.may_polish = !multipliers;
  const double bound = minimise(best, budget);
  return {best.at, best.cost, best.runs_off ? -kInfinity : bound - rewriting_error,
          best.is_closed_by(bound), best.runs_off};
}

}  // namespace gne
