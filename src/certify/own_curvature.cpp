#include "certify/own_curvature.h"

#include "core/zero.h"

namespace gne {
namespace {

// A node is mixed if it joins several variables and is neither convex nor concave. The curvature of
// each variable alone seldom outweighs more than a few, and never one that has no bound.
constexpr int kMostMixedNodes = 32;

bool are_same(Interval a, Interval b) { return a.lower == b.lower && a.upper == b.upper; }

// The place of an input node among `variables`, or -1.
int place_among(Range variables, NodeId input) {
  return input > variables.first && input <= variables.end() ? input - 1 - variables.first : -1;
}

}  // namespace

void OwnCurvature::Jet::depend_on(int other) {
  if (other == kNone || other == variable) return;
  bend = bend_in(kSeveral);
  variable = variable == kNone ? other : kSeveral;
}

// As a part of a node whose own `variable` is `wider`.
Bend OwnCurvature::Jet::bend_in(int wider) const {
  if (wider == variable || variable == kSeveral) return bend;
  return {hull(bend.first, -bend.first), hull(bend.second, {})};
}

void OwnCurvature::begin(int player, Range variables) {
  last_nodes_ = cone_.nodes();
  last_variables_ = std::exchange(variables_, variables);
  last_player_ = std::exchange(player_, player);
  cone_.begin(player);
  is_hopeless_ = false;
  mixed_nodes_ = 0;
}

OwnCurvature::Jet OwnCurvature::jet(NodeId id) const {
  if (id > graph_.inputs()) return cone_.is_open(id) ? readings_[cone_.position(id)].jet : Jet{};
  const int variable = place_among(variables_, id);
  return variable < 0 ? Jet{} : Jet{variable, {exactly(1), {}}, exactly(2)};
}

Interval OwnCurvature::range_of_variable(int variable) const {
  return pass_.value(Graph::input(variables_.first + variable).node);
}

void OwnCurvature::add_terms(NodeId id) {
  Jet total;
  cone_.for_each_open_term(id, [&](Term term) {
    const Jet part = jet(term.node);
    if (part.variable == kNone) return;
    total.depend_on(part.variable);
    total.bend += term.weight * part.bend_in(total.variable);
    total.times_variable += term.weight * part.times_variable;
  });
  readings_[cone_.position(id)].jet = total;
}

// For n = s^p, or log(s) as p = 0, with s linear in x: (x n)'' = n' (2 + (p - 1) u), where
// u = x s' / s is the variable's share of s. `first` is the range of n'.
Interval OwnCurvature::variable_times_power(NodeId base, double exponent, Interval first) const {
  const Jet line = jet(base);
  const double least = range_of_variable(line.variable).lower;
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
  const bool is_times_variable = node.a == Graph::input(variables_.first + result.variable).node;
  Interval product = kWholeLine;
  if (node.op == Op::kProduct) {
    if (is_times_variable) second = b.times_variable;
    if (a.variable == kNone || b.variable == kNone) {
      product = enclosure.by_a * a.times_variable + enclosure.by_b * b.times_variable;
    }
  } else if (node.op == Op::kQuotient) {
    if (is_times_variable && b.variable != kNone) {
      second =
          intersection(second, variable_times_power(node.b, -1, enclosure.by_ab * b.bend.first));
    }
    if (a.variable == kNone) product = variable_times_power(node.b, -1, first);
  } else if (node.op == Op::kLog || node.op == Op::kSqrt) {
    product = variable_times_power(node.a, node.op == Op::kLog ? 0 : 0.5, first);
  } else if (node.op == Op::kPower && b.variable == kNone) {
    const Interval exponents = pass_.value(node.b);
    product = hull(variable_times_power(node.a, exponents.lower, first),
                   variable_times_power(node.a, exponents.upper, first));
  }
  result.times_variable =
      intersection(product, 2 * first + range_of_variable(result.variable) * second);
}

OwnCurvature::Jet OwnCurvature::of_operation(const Node& node, const Enclosure& enclosure) const {
  const Jet a = jet(node.a);
  const Jet b = jet(node.b);
  Jet result;
  result.depend_on(a.variable);
  result.depend_on(b.variable);
  // A jump or a pole in what only the rivals move is no concern of this player.
  if (result.variable == kNone) return result;
  const Regularity regularity =
      regularity_within(node.op, enclosure, pass_.value(node.a), a.bend.second.is_zero());
  if (regularity != Regularity::kBroken) {
    result.bend = compose(enclosure, a.bend_in(result.variable), b.bend_in(result.variable));
    if (result.variable != kSeveral) refine_revenue(node, enclosure, result);
  } else if (is_gate(node.op) && a.variable == kNone) {
    result.bend = {hull(b.bend.first, {}), hull(b.bend.second, {})};
    result.times_variable = hull(b.times_variable, {});
  } else {
    result.bend.second = kEmpty;
  }
  // A node that has stopped moving, as behind a gate that is shut, counts as held.
  return result.bend.first.is_zero() && result.bend.second.is_zero() ? Jet{} : result;
}

// Whether an operand is to this player what `earlier` was to the last one.
bool OwnCurvature::is_like(NodeId id, NodeId earlier) const {
  if (id <= graph_.inputs()) {
    return earlier <= graph_.inputs() && (id == kOne) == (earlier == kOne) &&
           place_among(variables_, id) == place_among(last_variables_, earlier) &&
           are_same(pass_.value(id), pass_.value(earlier));
  }
  if (!cone_.is_open(id)) return id == earlier && !cone_.owners()[id].may_include(last_player_);
  const int position = cone_.position(id);
  return readings_[position].is_repeat && last_nodes_[position] == earlier;
}

// Whether the node has the range and the jet that `earlier` had for the last player.
bool OwnCurvature::repeats(NodeId id, NodeId earlier) const {
  const Node node = graph_[id];
  const Node other = graph_[earlier];
  if (node.op != other.op || node.rounds_as_r() || other.rounds_as_r()) return false;
  if (node.op != Op::kSum) return is_like(node.a, other.a) && is_like(node.b, other.b);
  if (node.b != other.b || cone_.is_long_sum(id)) return false;
  for (int k = 0; k < node.b; ++k) {
    const Term term = graph_.term(node, k);
    const Term other_term = graph_.term(other, k);
    if (term.weight != other_term.weight || !is_like(term.node, other_term.node)) return false;
  }
  return true;
}

// Whether a total that the players share is the same line to this one as it was to the last.
bool OwnCurvature::is_same_line(const Jet& now, const Jet& before) const {
  return now.variable >= 0 && now.variable == before.variable && now.bend.second.is_zero() &&
         before.bend.second.is_zero() && are_same(now.bend.first, before.bend.first) &&
         are_same(now.times_variable, before.times_variable) &&
         is_like(Graph::input(variables_.first + now.variable).node,
                 Graph::input(last_variables_.first + now.variable).node);
}

// False if the functions that use the node cannot be shown to be convex.
bool OwnCurvature::read(NodeId id) {
  const auto position = static_cast<std::size_t>(cone_.position(id));
  if (readings_.size() <= position) readings_.emplace_back();
  Reading& reading = readings_[position];
  const NodeId earlier = position < last_nodes_.size() ? last_nodes_[position] : kOne;
  reading.is_repeat = repeats(id, earlier);
  if (!reading.is_repeat && graph_[id].op == Op::kSum) {
    // The range of a sum is found only if an operation needs it.
    const Jet before = reading.jet;
    add_terms(id);
    reading.is_repeat = id == earlier && is_same_line(reading.jet, before);
  } else if (!reading.is_repeat) {
    graph_.for_each_operand(id, [this](NodeId operand) { pass_.require(operand); });
    pass_.visit(id, *this);
  }
  const Jet& last = reading.jet;
  const Interval second = last.bend.second;
  const bool is_mixed = last.variable == kSeveral && second.lower < 0 && second.upper > 0;
  const bool has_no_bound = std::isinf(second.lower) && std::isinf(second.upper);
  if (is_mixed && (has_no_bound || ++mixed_nodes_ > kMostMixedNodes)) return false;
  return !second.is_empty() && !last.times_variable.is_empty();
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
      double& modulus = moduli[part.variable];
      modulus = (modulus + exactly(least)).lower;
    } else if (graph_[id].op == Op::kSum) {
      weights_[cone_.position(id)] += weight;
    } else if (least < 0) {
      shortfall = (shortfall + exactly(-least)).upper;
    }
  };
  weights_.assign(cone_.nodes().size(), {});
  add(exactly(term.weight), term.node);
  for (std::size_t k = cone_.nodes().size(); k-- > 0;) {
    if (weights_[k].is_zero()) continue;
    cone_.for_each_open_term(cone_.nodes()[k],
                             [&](Term part) { add(part.weight * weights_[k], part.node); });
  }
  moduli.array() -= shortfall;
}

}  // namespace gne
