#include "certify/own_curvature.h"

#include "core/zero.h"

namespace gne {
namespace {

// Among more variables, the curvature of each alone seldom outweighs a term that mixes them and is
// neither convex nor concave. The reading then ends at the first such node.
constexpr int kMostMixedVariables = 8;

}  // namespace

void OwnCurvature::Jet::depend_on(NodeId other) {
  if (other == kOne || other == variable) return;
  bend = bend_in(kSeveral);
  variable = variable == kOne ? other : kSeveral;
}

// As a part of a node whose own `variable` is `wider`.
Bend OwnCurvature::Jet::bend_in(NodeId wider) const {
  if (wider == variable || variable == kSeveral) return bend;
  return {hull(bend.first, -bend.first), hull(bend.second, {})};
}

void OwnCurvature::begin(int player, Range variables) {
  cone_.begin(player);
  variables_ = variables;
  jets_.clear();
  is_hopeless_ = false;
}

OwnCurvature::Jet OwnCurvature::jet(NodeId id) const {
  if (id > variables_.first && id <= variables_.end()) return {id, {exactly(1), {}}, exactly(2)};
  return id > graph_.inputs() && cone_.is_open(id) ? jets_[cone_.position(id)] : Jet{};
}

void OwnCurvature::add_terms(NodeId id) {
  Jet total;
  cone_.for_each_open_term(id, [&](Term term) {
    const Jet part = jet(term.node);
    if (part.variable == kOne) return;
    total.depend_on(part.variable);
    total.bend += term.weight * part.bend_in(total.variable);
    total.times_variable += term.weight * part.times_variable;
  });
  jets_.push_back(total);
}

// For n = s^p, or log(s) as p = 0, with s linear in x: (x n)'' = n' (2 + (p - 1) u), where
// u = x s' / s is the variable's share of s. `first` is the range of n'.
Interval OwnCurvature::variable_times_power(NodeId base, double exponent, Interval first) const {
  const Jet line = jet(base);
  const double least = pass_.value(line.variable).lower;
  const bool has_share =
      line.bend.second.is_zero() && line.bend.first.lower >= 0 && least >= 0 &&
      pass_.value(base).lower >= (least * line.bend.first).upper * (1 - kLostInRounding);
  return has_share ? first * (2 + (exponent - 1) * Interval{0, 1}) : kWholeLine;
}

// For an operation that depends on one variable: sets `times_variable`, and uses the operands'.
void OwnCurvature::refine_revenue(const Node& node, const Enclosure& enclosure, Jet& result) const {
  const Jet a = jet(node.a);
  const Jet b = jet(node.b);
  const Interval first = result.bend.first;
  Interval& second = result.bend.second;
  Interval product = kWholeLine;
  if (node.op == Op::kProduct) {
    if (node.a == result.variable) second = b.times_variable;
    if (a.variable == kOne || b.variable == kOne) {
      product = enclosure.by_a * a.times_variable + enclosure.by_b * b.times_variable;
    }
  } else if (node.op == Op::kQuotient) {
    if (node.a == result.variable && b.variable != kOne) {
      second =
          intersection(second, variable_times_power(node.b, -1, enclosure.by_ab * b.bend.first));
    }
    if (a.variable == kOne) product = variable_times_power(node.b, -1, first);
  } else if (node.op == Op::kLog || node.op == Op::kSqrt) {
    product = variable_times_power(node.a, node.op == Op::kLog ? 0 : 0.5, first);
  } else if (node.op == Op::kPower && b.variable == kOne) {
    const Interval exponents = pass_.value(node.b);
    product = hull(variable_times_power(node.a, exponents.lower, first),
                   variable_times_power(node.a, exponents.upper, first));
  }
  result.times_variable = intersection(product, 2 * first + pass_.value(result.variable) * second);
}

void OwnCurvature::apply(NodeId id, const ChainStep& step) {
  const Node node = graph_[id];
  const Jet a = jet(step.a);
  const Jet b = jet(step.b);
  Jet& result = jets_.emplace_back();
  result.depend_on(a.variable);
  result.depend_on(b.variable);
  // A jump or a pole in what only the rivals move is no concern of this player.
  if (result.variable == kOne) return;
  const Regularity regularity =
      regularity_within(node.op, step.enclosure, pass_.value(node.a), a.bend.second.is_zero());
  if (regularity != Regularity::kBroken) {
    result.bend = compose(step.enclosure, a.bend_in(result.variable), b.bend_in(result.variable));
    if (result.variable != kSeveral) refine_revenue(node, step.enclosure, result);
  } else if (is_gate(node.op) && a.variable == kOne) {
    result.bend = {hull(b.bend.first, {}), hull(b.bend.second, {})};
    result.times_variable = hull(b.times_variable, {});
  } else {
    result.bend.second = kEmpty;
  }
  // A node that has stopped moving, as behind a gate that is shut, counts as held.
  if (result.bend.first.is_zero() && result.bend.second.is_zero()) result = {};
}

// False if the functions that use the node cannot be shown to be convex.
bool OwnCurvature::read(NodeId id) {
  // The range of a sum is found only if an operation needs it.
  if (graph_[id].op == Op::kSum) {
    add_terms(id);
  } else {
    graph_.for_each_operand(id, [this](NodeId operand) { pass_.require(operand); });
    pass_.visit(id, *this);
  }
  const Jet& last = jets_.back();
  const Interval second = last.bend.second;
  const bool is_mixed = last.variable == kSeveral && second.lower < 0 && second.upper > 0;
  return !second.is_empty() && !last.times_variable.is_empty() &&
         !(is_mixed && variables_.size > kMostMixedVariables);
}

Interval OwnCurvature::second(Term term) {
  is_hopeless_ = is_hopeless_ || !cone_.reach(term.node, [this](NodeId id) { return read(id); });
  return is_hopeless_ ? kWholeLine : term.weight * jet(term.node).bend.second;
}

// The sums of several variables are opened. A term of one variable adds its curvature to that
// variable's, and any other that may not be convex takes from all.
void OwnCurvature::find_moduli(Term term, VectorRef moduli) {
  moduli.setZero();
  double shortfall = 0;
  const auto add = [&](Interval weight, NodeId id) {
    const Jet part = jet(id);
    if (part.bend.second.is_zero()) return;
    const double least = (weight * part.bend.second).lower;
    if (part.variable != kSeveral) {
      double& modulus = moduli[part.variable - 1 - variables_.first];
      modulus = (modulus + exactly(least)).lower;
    } else if (graph_[id].op == Op::kSum) {
      weights_[cone_.position(id)] += weight;
    } else if (least < 0) {
      shortfall = (shortfall + exactly(-least)).upper;
    }
  };
  weights_.assign(jets_.size(), {});
  add(exactly(term.weight), term.node);
  for (std::size_t k = jets_.size(); k-- > 0;) {
    if (weights_[k].is_zero()) continue;
    cone_.for_each_open_term(cone_.nodes()[k],
                             [&](Term part) { add(part.weight * weights_[k], part.node); });
  }
  moduli.array() -= shortfall;
}

}  // namespace gne
