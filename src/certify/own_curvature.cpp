#include "certify/own_curvature.h"

#include "core/zero.h"

namespace gne {

void OwnCurvature::begin(int player, Range variables, int x) {
  cone_.begin(player);
  variables_ = variables;
  own_ = Graph::input(x).node;
  jets_.clear();
  is_broken_ = false;
}

OwnCurvature::Jet OwnCurvature::jet(NodeId id) const {
  if (id == own_) return {{exactly(1), {}}, exactly(2)};
  if (id > variables_.first && id <= variables_.end()) return {{{-1, 1}, {}}, {-2, 2}};
  return id > graph_.inputs() && cone_.is_open(id) ? jets_[cone_.position(id)] : Jet{};
}

OwnCurvature::Jet OwnCurvature::of_sum(NodeId id) {
  Jet total;
  const auto add = [&](int k) {
    const Term term = graph_.term(graph_[id], k);
    if (!cone_.is_open(term.node)) return;
    const Jet part = jet(term.node);
    total.bend += term.weight * part.bend;
    total.times_own += term.weight * part.times_own;
  };
  if (cone_.is_long_sum(id)) {
    for (const int k : cone_.open_terms(id)) add(k);
  } else {
    for (int k = 0; k < graph_[id].b; ++k) add(k);
  }
  return total;
}

// For n = s^p, or log(s) as p = 0, with s linear in x: (x n)'' = n' (2 + (p - 1) u), where
// u = x s' / s is the player's share of s. `first` is the range of n'.
Interval OwnCurvature::own_times_power(NodeId base, double exponent, Interval first) const {
  const Bend line = jet(base).bend;
  const double least = ranges_[own_].lower;
  const bool has_share = variables_.size == 1 && line.second.is_zero() && line.first.lower >= 0 &&
                         least >= 0 &&
                         ranges_[base].lower >= (least * line.first).upper * (1 - kLostInRounding);
  return has_share ? first * (2 + (exponent - 1) * Interval{0, 1}) : kWholeLine;
}

OwnCurvature::Jet OwnCurvature::of_operation(NodeId id) const {
  const Node node = graph_[id];
  const Jet a = jet(node.a);
  const Jet b = jet(node.b);
  const auto is_held = [](const Jet& part) {
    return part.bend.first.is_zero() && part.bend.second.is_zero();
  };
  const Enclosure enclosure = enclose(node.op, ranges_[node.a], ranges_[node.b]);
  const Regularity regularity =
      regularity_within(node.op, enclosure, ranges_[node.a], a.bend.second.is_zero());
  if (regularity == Regularity::kBroken) {
    // A jump or a pole in what only the rivals move is no concern of this player.
    const bool is_rivals_gate = is_gate(node.op) && is_held(a);
    if (is_rivals_gate)
      return {{hull(b.bend.first, {}), hull(b.bend.second, {})}, hull(b.times_own, {})};
    return is_held(a) && is_held(b) ? Jet{} : Jet{{kEmpty, kEmpty}, kEmpty};
  }
  Jet result{compose(enclosure, a.bend, b.bend), kWholeLine};
  Interval& second = result.bend.second;
  if (node.op == Op::kProduct) {
    if (node.a == own_) second = b.times_own;
    if (is_held(a) || is_held(b)) {
      result.times_own = enclosure.by_a * a.times_own + enclosure.by_b * b.times_own;
    }
  } else if (node.op == Op::kQuotient) {
    if (node.a == own_) {
      second = intersection(second, own_times_power(node.b, -1, enclosure.by_ab * b.bend.first));
    }
    if (is_held(a)) result.times_own = own_times_power(node.b, -1, result.bend.first);
  } else if (node.op == Op::kLog || node.op == Op::kSqrt) {
    result.times_own = own_times_power(node.a, node.op == Op::kLog ? 0 : 0.5, result.bend.first);
  } else if (node.op == Op::kPower && is_held(b)) {
    for (const double exponent : {ranges_[node.b].lower, ranges_[node.b].upper}) {
      const Interval range = own_times_power(node.a, exponent, result.bend.first);
      result.times_own = exponent == ranges_[node.b].lower ? range : hull(result.times_own, range);
    }
  }
  result.times_own = intersection(result.times_own, 2 * result.bend.first + ranges_[own_] * second);
  return result;
}

Interval OwnCurvature::second(Term term) {
  cone_.reach(term.node);
  while (jets_.size() < cone_.nodes().size() && !is_broken_) {
    const NodeId id = cone_.nodes()[jets_.size()];
    jets_.push_back(graph_[id].op == Op::kSum ? of_sum(id) : of_operation(id));
    is_broken_ = jets_.back().bend.second.is_empty() || jets_.back().times_own.is_empty();
  }
  return is_broken_ ? kWholeLine : term.weight * jet(term.node).bend.second;
}

}  // namespace gne
