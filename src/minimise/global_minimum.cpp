#include "minimise/global_minimum.h"

#include "minimise/box_search.h"
#include "minimise/branch_and_price.h"
#include "minimise/face_search.h"
#include "minimise/lagrangian_bound.h"
#include "minimise/local_descent.h"
#include "minimise/order_statistics.h"
#include "minimise/presolve.h"
#include "minimise/reformulations.h"
#include "problem/layout.h"

namespace gne {

namespace {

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

// Shaving either succeeds soon or not at all, so it gets a short trial before pricing takes its
// time.
double by_trial_of_boxes(Incumbent& best, Budget& budget) {
  constexpr int kMostTriedVariables = 8;
  const Minimisation& problem = best.problem;
  const bool applies = problem.rows.empty() && problem.variables() <= kMostTriedVariables;
  return applies ? by_boxes<Turn::kLast>(best, budget) : -kInfinity;
}

double by_faces(Incumbent& best, Budget& budget) {
  return suits_face_search(best.problem) ? search_faces(best, budget) : -kInfinity;
}

double after_descent(Incumbent& best, Budget& budget) {
  if (!best.may_polish) return -kInfinity;
  return LocalDescent(best).run(best.at, budget) ? lagrangian_bound(best, budget) : -kInfinity;
}

double cost_at(const Minimisation& problem, const Vector& point) {
  NodeValues values;
  evaluate(problem.graph, point, values);
  return value_of(problem.cost, values);
}

// `other` has the same minimum as the incumbent's problem, whose variables come first in it.
double by_equivalent(const Minimisation& other, const Vector& start, Incumbent& best,
                     Budget& budget) {
  Incumbent own(other, start, best.multipliers, {best.slack(), best.accuracy.share});
  const double bound = minimise(own, budget);
  const Vector point = own.at.head(best.problem.variables());
  // Lifting a kink may widen the domain of a function around it. The bound still holds.
  if (std::isnan(cost_at(best.problem, point))) return bound;
  if (own.exists() && !best.offer(point)) best.accept(point, own.cost);
  best.runs_off = best.runs_off || own.runs_off;
  return bound;
}

double by_sums_of_tails(Incumbent& best, Budget& budget) {
  std::optional<Minimisation> other = with_sums_of_tails(best.problem);
  if (other) other = normalised(*other, SumsAsInR::kClosed, budget);
  return other ? by_equivalent(*other, best.at, best, budget) : -kInfinity;
}

double by_epigraph(Incumbent& best, Budget& budget) {
  const std::optional<Epigraph> epigraph = lift_kinks(best.problem, best.at);
  return epigraph ? by_equivalent(epigraph->problem, epigraph->point, best, budget) : -kInfinity;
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
constexpr std::array<Step, 11> kSteps{{{by_boxes<Turn::kFirst>, 0.7, false},
                                       {by_sums_of_tails, 0.7, false},
                                       {lagrangian_bound, 0.3, false},
                                       {by_epigraph, 0.7, false},
                                       {after_descent, 0.7, false},
                                       {by_independent_parts, 1, true},
                                       {by_faces, 1, true},
                                       {by_boxes<Turn::kBeforePricing>, 0.9, false},
                                       {by_trial_of_boxes, 0.1, false},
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

// What find_global_minimum() is asked.
struct Request {
  const Minimisation& problem;
  const Vector& start;
  const std::optional<Vector>& multipliers;
  Accuracy accuracy;
};

// Takes `route` on `form`, a normal form of the problem.
GlobalMinimum follow(Route route, Minimisation form, const Request& request, Budget& budget) {
  // What rewriting changes in the cost at the start measures the rounding that it brings in.
  const double rewriting_error = std::fmax(
      0, std::abs(cost_at(form, request.start) - cost_at(request.problem, request.start)));
  Vector prices = request.multipliers.value_or(Vector::Zero(form.row_count()));
  if (!presolve(form, prices)) return {request.start, kInfinity, kInfinity, true};
  Incumbent best(form, request.start, std::move(prices), request.accuracy);
  best.may_polish = !request.multipliers;
  const double bound = route(best, budget);
  return {best.at, best.cost, best.runs_off ? -kInfinity : bound - rewriting_error,
          best.is_closed_by(bound), best.runs_off};
}

bool has_nodes_as_in_r(const Graph& graph) {
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (graph[id].rounds_as_r()) return true;
  }
  return false;
}

}  // namespace

// R's order of operations hides structure, so it is kept only where a last digit can matter.
// Without gates it can only at the edge of a domain, and there only for which points count as
// better.
GlobalMinimum find_global_minimum(const Minimisation& problem, const Vector& start,
                                  const std::optional<Vector>& multipliers, Accuracy accuracy,
                                  Budget& budget) {
  const Request request{problem, start, multipliers, accuracy};
  if (has_nodes_as_in_r(problem.graph) && !problem.graph.has(is_gate)) {
    std::optional<Minimisation> opened = normalised(problem, SumsAsInR::kOpened, budget);
    if (!opened) return {start};
    if (!has_close_calls(*opened)) return follow(minimise, std::move(*opened), request, budget);
    Budget share = budget.part(0.2);
    GlobalMinimum found = follow(lagrangian_bound, std::move(*opened), request, share);
    if (found.is_closed && std::isfinite(found.cost) && found.at == start) return found;
  }
  std::optional<Minimisation> form = normalised(problem, SumsAsInR::kClosed, budget);
  return form ? follow(minimise, std::move(*form), request, budget) : GlobalMinimum{start};
}

}  // namespace gne
