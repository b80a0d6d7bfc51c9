#include "minimise/lagrangian_bound.h"

#include "minimise/box_search.h"
#include "minimise/convexity.h"
#include "minimise/reformulations.h"
#include "minimise/single_valley.h"
#include "problem/layout.h"

namespace gne {

namespace {

constexpr double kBlockWork = 1000;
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

// Nothing if the cost is not shown to be convex.
std::optional<double> convex_bound(const Minimisation& problem, const Vector& point,
                                   Budget& budget) {
  const std::optional<Vector> moduli = convexity_moduli(problem, budget);
  return moduli ? std::optional(tangent_bound(problem, *moduli, point)) : std::nullopt;
}

// A lower bound on a cost with no rows. It moves `point` to the best one found, and gives up once
// that shows `level` to be out of reach, unless `must_finish`.
double bound_by_blocks(const Minimisation& problem, Vector& point, double level, bool must_finish,
                       Budget& budget) {
  if (!budget.buy(kBlockWork * problem.variables() + 10 * problem.size())) return -kInfinity;
  const Decomposition blocks = decompose(problem, Rows::kConnect);
  if (blocks.parts.empty()) return -kInfinity;
  NodeValues values;
  evaluate(problem.graph, point, values);
  double room = value_of(problem.cost, values) - level;
  const double slack = std::fmax(0, room) / static_cast<double>(2 * blocks.parts.size());
  Interval bound = exactly(blocks.cost_constant);
  for (const Part& part : blocks.parts) {
    const Vector own = entries_at(point, part.variables);
    Incumbent best(part.problem, own, {}, {slack, 0.01});
    const double before = best.cost;
    double least =
        own.size() > 1 ? convex_bound(part.problem, own, budget).value_or(-kInfinity) : -kInfinity;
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
    double least = single_valley_bound(priced, point, budget);
    if (!(least >= aim.level)) {
      const std::optional<double> tangent = convex_bound(priced, point, budget);
      best.may_polish = best.may_polish || tangent;
      least = tangent.value_or(-kInfinity);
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
