#include "minimise/lagrangian_bound.h"

#include <numeric>

#include "graph/normal_form.h"
#include "minimise/box_search.h"
#include "minimise/convexity.h"
#include "minimise/reformulations.h"
#include "problem/layout.h"

namespace gne {

namespace {

constexpr double kBlockWork = 1000;
constexpr double kRangeWork = 30;
constexpr int kMostSurrogates = 4;
constexpr int kMostLevels = 30;

// Replaces the cost by the Lagrangian, and drops the rows.
void price_rows(Minimisation& problem, const Vector& multipliers) {
  const std::vector<Summand> opened =
      open_sums(problem.graph, lagrangian_terms(problem, multipliers));
  Terms terms;
  terms.reserve(opened.size());
  for (Summand summand : opened) {
    Term& term = summand.term;
    if (term.is_constant()) {
      term.weight -= kEpsilon * summand.magnitude;
    } else if (std::abs(term.weight) <= kLostInRounding * summand.magnitude) {
      const bool is_endless =
          term.node <= problem.variables() && !problem.box[term.node - 1].is_finite();
      if (is_endless) continue;
    }
    terms.push_back(term);
  }
  problem.cost = problem.graph.sum(terms);
  problem.rows.clear();
  problem.limits.clear();
}

// The lower end of the range of a sum of functions of one variable each, of which some are not
// quadratic. It is the minimum if the normal form leaves each variable with one term of its own.
double separable_bound(Minimisation& problem, Budget& budget) {
  const std::vector<Shape> shapes = find_shapes(problem.graph);
  Terms terms = summands(problem.graph, problem.cost);
  const auto has_one_variable = [&](Term term) {
    return shapes[term.node].ridge != kNoRidge && shapes[term.node].ridge <= problem.variables();
  };
  const bool applies = shapes[problem.cost.node].degree == kNotQuadratic &&
                       std::all_of(terms.begin(), terms.end(), has_one_variable);
  if (!applies || !budget.buy(kRangeWork * problem.size())) return -kInfinity;
  const Term cost = normal_sum(problem.graph, std::move(terms));
  RangePass pass(problem.graph, {cost});
  NoDerivatives none;
  pass.run(problem.box.data(), none);
  return pass.value(cost).lower;
}

// A lower bound on a cost with no rows. It moves `point` to the best one found, and gives up once
// that shows `level` to be out of reach, unless `must_finish`.
double bound_by_blocks(const Minimisation& problem, Vector& point, double level, bool must_finish,
                       Budget& budget) {
  if (!budget.buy(kBlockWork * problem.variables() + 10 * problem.size())) return -kInfinity;
  Decomposition blocks = decompose(problem, Rows::kConnect);
  if (blocks.parts.empty()) {
    // Without its rows even a problem that is all of a piece is easier, unless it is tiny, or a
    // quadratic, which the search over faces takes with its rows.
    if (must_finish || problem.variables() <= 2 ||
        find_shapes(problem.graph)[problem.cost.node].degree < kNotQuadratic) {
      return -kInfinity;
    }
    blocks.parts.push_back({std::vector<int>(problem.variables()), {}, problem});
    std::iota(blocks.parts[0].variables.begin(), blocks.parts[0].variables.end(), 0);
  }
  NodeValues values;
  evaluate(problem.graph, point, values);
  double room = value_of(problem.cost, values) - level;
  const double slack = std::fmax(0, room) / static_cast<double>(2 * blocks.parts.size());
  Interval bound = exactly(blocks.cost_constant);
  for (const Part& part : blocks.parts) {
    const Vector own = entries_at(point, part.variables);
    Incumbent best(part.problem, own, {}, {slack, 0.01});
    const double before = best.cost;
    double least = own.size() > 1
                       ? convex_bound(part.problem, own, best.cutoff(), budget).value_or(-kInfinity)
                       : -kInfinity;
    if (!best.is_closed_by(least) && affords_box_search(part.problem, budget)) {
      least = std::max(least, search_boxes(best, budget));
    }
    if (best.runs_off || least == -kInfinity) return -kInfinity;
    set_entries(point, part.variables, best.at);
    if ((room -= before - best.cost) < 0 && !must_finish) return -kInfinity;
    bound += Interval{least, std::max(least, 0.0)};
  }
  return bound.lower;
}

}  // namespace

double lagrangian_bound(Incumbent& best, Budget& budget) {
  const bool has_rows = !best.problem.rows.empty();
  double bound = -kInfinity;
  // With no rows a surrogate's minimum is a better point, whose cost is the next level to try.
  for (int round = 0; round < kMostLevels; ++round) {
    if (!budget.buy(10 * best.problem.size()) || !std::isfinite(best.cutoff())) break;
    Minimisation priced = best.problem;
    const double cutoff = best.cutoff();
    Surrogate aim{priced.cost, cutoff, 1};
    bool is_surrogate = false;
    Vector point = best.anchor;
    for (int depth = 0; depth < kMostSurrogates && best.exists(); ++depth) {
      const std::optional<Surrogate> inner = find_surrogate(priced, aim.level, point);
      if (!inner) break;
      aim = {inner->cost, inner->level, aim.slope * inner->slope};
      priced.cost = aim.cost;
      is_surrogate = true;
    }
    price_rows(priced, best.multipliers / aim.slope);
    double least = separable_bound(priced, budget);
    if (!(least >= aim.level)) {
      const std::optional<double> tangent = convex_bound(priced, point, aim.level, budget);
      best.may_polish = best.may_polish || tangent;
      least = std::max(least, tangent.value_or(-kInfinity));
    }
    if (least < aim.level) {
      least = std::max(least, bound_by_blocks(priced, point, aim.level, !has_rows, budget));
    }
    if (!is_surrogate) bound = least;
    if (is_surrogate && least >= aim.level) return cutoff;
    if (least >= aim.level || !best.offer(point) || has_rows) break;
    best.anchor = best.at;
    if (!is_surrogate || best.runs_off) break;
  }
  return std::min(bound, best.cost);
}

}  // namespace gne
