#include "solve/complete/piece_ranges.h"

#include "graph/shapes.h"

namespace gne {

namespace {

// An enclosure takes about as long as this many sums or products of ranges.
constexpr double kWorkOfEnclosure = 8;
// Recording folds constants, and so rounds them. Allowing for that keeps a double root from
// vanishing unseen.
constexpr double kErrorOfConstant = 4 * kEpsilon;
constexpr Interval kUnitSlope{1, 1};
constexpr int kHighestPower = 64;

Signs reversed(Signs signs) {
  return (signs & kOn) | ((signs & kBelow) != 0 ? kAbove : 0) |
         ((signs & kAbove) != 0 ? kBelow : 0);
}

// A power that has underflowed or overflowed stands for any number that would.
Interval odd_root(Interval power, int exponent) {
  const auto root = [exponent](double value) {
    return std::copysign(std::pow(std::abs(value), 1.0 / exponent), value);
  };
  return outward(root(std::min(power.lower, 1e300) - 1e-300),
                 root(std::max(power.upper, -1e300) + 1e-300), 1e-12);
}

}  // namespace

PieceRanges::PieceRanges(const Conditions& conditions, Totals totals, Budget& budget)
    : conditions_(conditions), budget_(budget) {
  const Graph& graph = conditions.graph;
  // A threshold stays exact, so that a variable that is held on it is not on both sides too.
  std::vector<bool> is_exact(graph.size());
  for (const Conditions::Threshold& threshold : conditions.thresholds) {
    if (threshold.is_switch) is_exact[threshold.value.node] = true;
  }
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node node = graph[id];
    Step step{node};
    step.is_edge = has_edge(graph, id);
    if (node.op == Op::kSum) {
      step.node.a = static_cast<NodeId>(terms_.size());
      for (int k = 0; k < node.b; ++k) {
        const Term term = graph.term(node, k);
        if (!term.is_constant()) terms_.push_back(term);
        if (term.is_constant()) step.constant += exactly(term.weight);
      }
      step.node.b = static_cast<NodeId>(terms_.size()) - step.node.a;
      if (!is_exact[id] && step.node.b > 0) {
        step.constant = outward(step.constant.lower, step.constant.upper, kErrorOfConstant);
      }
    }
    step.base = id;
    if (node.op == Op::kSquare || node.op == Op::kProduct) {
      const Step& first = steps_[node.a];
      const Step& second = node.op == Op::kSquare ? first : steps_[node.b];
      if (first.base == second.base && first.exponent + second.exponent <= kHighestPower) {
        step.base = first.base;
        step.exponent = first.exponent + second.exponent;
      }
    }
    steps_.push_back(step);
  }
  for (const Conditions::Total& total : conditions.totals) {
    if (totals == Totals::kAsInputs) steps_[total.sum].stand_in = Graph::input(total.input).node;
  }
  ranges_.assign(graph.size(), exactly(1));
  narrowed_ = ranges_;
  adjoints_.resize(graph.size());
  is_narrowed_.resize(graph.size());
  facts_.resize(graph.size());
  for (NodeId id = 1; id <= graph.inputs(); ++id) facts_[id].movers = conditions.movers[id];
}

NodeList PieceRanges::cone_of(const Terms& terms) const {
  const Graph& graph = conditions_.graph;
  const std::vector<bool> live = find_live(graph, terms);
  NodeList nodes;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (live[id]) nodes.push_back(id);
  }
  budget_.spend(graph.size() / 4.0);
  return nodes;
}

NodeList PieceRanges::cone_above_totals(Term term) const {
  const Graph& graph = conditions_.graph;
  std::vector<bool> live(graph.size());
  live[term.node] = true;
  NodeList nodes;
  for (NodeId id = term.node; id > graph.inputs(); --id) {
    if (!live[id]) continue;
    nodes.push_back(id);
    if (steps_[id].stand_in != kOne) continue;
    graph.for_each_operand(id, [&live](NodeId operand) { live[operand] = true; });
  }
  std::reverse(nodes.begin(), nodes.end());
  budget_.spend(graph.size() / 4.0);
  return nodes;
}

Signs PieceRanges::own_signs(NodeId id, const Signs* signs) const {
  const Conditions::Role& role = conditions_.roles[id];
  if (role.threshold < 0) return kNoCase;
  return role.is_reversed ? reversed(signs[role.threshold]) : signs[role.threshold];
}

void PieceRanges::evaluate_sum(NodeId id) {
  const Step& step = steps_[id];
  Interval sum = step.constant;
  Facts facts;
  bool is_empty = sum.is_empty();
  for (int k = step.node.a; k < step.node.a + step.node.b; ++k) {
    const Term term = terms_[k];
    is_empty = is_empty || ranges_[term.node].is_empty();
    sum += term.weight * ranges_[term.node];
    facts.add(facts_[term.node]);
  }
  ranges_[id] = is_empty ? kEmpty : sum;
  if (step.stand_in != kOne) ranges_[id] = ranges_[step.stand_in];
  facts_[id] = facts;
  work_ += step.node.b;
}

// False if the signs leave more than one formula.
bool PieceRanges::follow_side(NodeId id, Signs side) {
  Step& step = steps_[id];
  const Node node = step.node;
  Facts facts;
  step.by_a = step.by_b = {};
  if (is_kink(node.op)) {
    if ((side & kBelow) != 0 && (side & kAbove) != 0) return false;
    const bool is_above = (side & kAbove) != 0;
    if (node.op == Op::kAbs) {
      step.by_a = is_above ? kUnitSlope : -kUnitSlope;
    } else {
      (is_above == (node.op == Op::kMax) ? step.by_a : step.by_b) = kUnitSlope;
    }
    if ((side & kOn) != 0) facts.movers = facts_[node.a].movers | facts_[node.b].movers;
    facts.rough = facts_[node.b].rough;
  } else if (is_gate(node.op)) {
    if (side != kAbove && (side & kAbove) != 0) return false;
    if ((side == kAbove) == (node.op == Op::kIfPositive)) step.by_b = kUnitSlope;
  } else if (side != kOn) {
    return false;
  }
  facts.rough |= facts_[node.a].rough;
  ranges_[id] = {};
  for (const auto& [operand, slope] : {std::pair{node.a, step.by_a}, {node.b, step.by_b}}) {
    if (slope.is_zero()) continue;
    ranges_[id] = slope.lower * ranges_[operand];
    facts.add(facts_[operand]);
  }
  facts_[id] = facts;
  return true;
}

void PieceRanges::evaluate_operation(NodeId id, Signs side) {
  Step& step = steps_[id];
  const Node node = step.node;
  const Conditions::Role& role = conditions_.roles[id];
  Interval a = ranges_[node.a];
  const Interval b = ranges_[node.b];
  // The point may be one digit beyond the jump.
  if (is_gate(node.op) && (side & kAbove) != 0 && a.upper == 0 &&
      conditions_.thresholds[role.threshold].nearness >= 0) {
    a.upper = std::numeric_limits<double>::min();
  }
  Facts& facts = facts_[id] = facts_[node.a];
  const Signs shutting = node.op == Op::kIfPositive ? kBelow | kOn : kAbove;
  const bool is_shut = is_gate(node.op) ? !a.is_empty() && (signs_in(a) & ~shutting) == 0
                                        : node.op == Op::kGatedProduct && a.is_zero();
  if (is_shut) {
    ranges_[id] = step.by_a = step.by_b = {};
    // A factor that is 0 all over a flat box need not be 0 beside it.
    if (node.op == Op::kGatedProduct) facts.rough |= facts_[node.b].flaws != 0 ? facts.movers : 0;
    return;
  }
  facts.add(facts_[node.b]);
  const Enclosure enclosure = enclose(node.op, a, b);
  ranges_[id] = enclosure.value;
  step.by_a = enclosure.by_a;
  step.by_b = enclosure.by_b;
  work_ += kWorkOfEnclosure;
  if (role.is_harmless_pole && (node.op == Op::kQuotient ? b : a).is_zero() &&
      !enclosure.value.is_finite()) {
    ranges_[id] = kEmpty;
  }
  if (enclosure.regularity != Regularity::kContinuous) {
    const bool is_total =
        is_gate(node.op) || (step.is_edge && side != kNoCase && (side & kBelow) == 0);
    facts.flaws |= kDiscontinuous | (is_total ? 0 : kPartlyUndefined);
  }
  const Interval domain = operation(node.op).domain;
  const bool is_at_end = (a.lower <= domain.lower && std::isfinite(domain.lower)) ||
                         (a.upper >= domain.upper && std::isfinite(domain.upper));
  const bool hides_gap = node.op == Op::kGatedProduct && a.contains(0) && facts_[node.b].flaws != 0;
  const bool is_described = role.threshold >= 0 || role.is_harmless_pole;
  const bool is_irregular =
      enclosure.regularity != Regularity::kContinuous || is_at_end || is_switch(node.op);
  if (hides_gap || (is_irregular && !is_described)) facts.rough |= facts.movers;
}

void PieceRanges::evaluate(const NodeList& nodes, const Box& box, const Signs* signs) {
  std::copy(box.begin(), box.end(), ranges_.begin() + 1);
  std::fill(is_narrowed_.begin(), is_narrowed_.end(), 0);
  work_ = static_cast<double>(nodes.size());
  for (const NodeId id : nodes) {
    Step& step = steps_[id];
    const Node node = step.node;
    if (node.op == Op::kSum) {
      evaluate_sum(id);
    } else if (node.op == Op::kProduct || node.op == Op::kSquare) {
      // These are most of the operations, and need nothing that enclose() adds.
      const Interval a = ranges_[node.a];
      const Interval b = ranges_[node.b];
      const bool is_product = node.op == Op::kProduct;
      ranges_[id] = a.is_empty() || b.is_empty() ? kEmpty : (is_product ? a * b : square(a));
      step.by_a = is_product ? b : Interval{2 * a.lower, 2 * a.upper};
      step.by_b = is_product ? a : Interval{};
      facts_[id] = facts_[node.a];
      facts_[id].add(facts_[node.b]);
    } else {
      const Signs side = own_signs(id, signs);
      step.follows_side = side != kNoCase && follow_side(id, side);
      if (!step.follows_side) evaluate_operation(id, side);
    }
    // Past an overflow the values no longer follow their derivatives.
    if (ranges_[id].lower == kInfinity || ranges_[id].upper == -kInfinity) {
      facts_[id].flaws |= kDiscontinuous;
    }
  }
  budget_.spend(work_);
}

void PieceRanges::differentiate(Term term, const NodeList& cone, Interval* slopes) {
  const int inputs = conditions_.graph.inputs();
  adjoints_[term.node] = exactly(term.weight);
  double work = inputs / 8.0;
  for (auto at = cone.rbegin(); at != cone.rend(); ++at) {
    const Interval adjoint = std::exchange(adjoints_[*at], {});
    if (adjoint.is_zero()) continue;
    const Step& step = steps_[*at];
    if (step.stand_in != kOne) {
      adjoints_[step.stand_in] += adjoint;
    } else if (step.node.op == Op::kSum) {
      for (int k = step.node.a; k < step.node.a + step.node.b; ++k) {
        adjoints_[terms_[k].node] += terms_[k].weight * adjoint;
      }
      work += step.node.b;
    } else {
      adjoints_[step.node.a] += step.by_a * adjoint;
      if (step.node.b != kOne) adjoints_[step.node.b] += step.by_b * adjoint;
      work += 3;
    }
  }
  for (int k = 0; k < inputs; ++k) slopes[k] = std::exchange(adjoints_[k + 1], {});
  budget_.spend(work);
}

bool PieceRanges::narrow_node(NodeId id, Interval allowed) {
  const Interval known = is_narrowed_[id] != 0 ? narrowed_[id] : ranges_[id];
  if (!(allowed.lower > known.lower) && !(allowed.upper < known.upper)) return !known.is_empty();
  narrowed_[id] = intersection(known, allowed);
  is_narrowed_[id] = 1;
  return !narrowed_[id].is_empty();
}

bool PieceRanges::require(Term term, Interval allowed) {
  if (term.is_constant()) return allowed.contains(term.weight);
  return narrow_node(term.node, allowed / exactly(term.weight));
}

// Each term lies within the sum's range less the ranges of the other terms.
bool PieceRanges::narrow_sum(NodeId id) {
  const Step& step = steps_[id];
  const Term* terms = &terms_[step.node.a];
  const int count = step.node.b;
  const auto part = [&](int k) {
    const NodeId node = terms[k].node;
    return terms[k].weight * (is_narrowed_[node] != 0 ? narrowed_[node] : ranges_[node]);
  };
  if (ranges_[id].lower == kInfinity || ranges_[id].upper == -kInfinity) return true;
  if (static_cast<int>(tails_.size()) < count) tails_.resize(count);
  tails_[count - 1] = {};
  for (int k = count - 1; k > 0; --k) tails_[k - 1] = tails_[k] + part(k);
  Interval rest = narrowed_[id] - step.constant;
  for (int k = 0; k < count; ++k) {
    const Interval share = rest - tails_[k];
    const double weight = terms[k].weight;
    const Interval allowed = std::abs(weight) == 1
                                 ? weight * share
                                 : outward(std::min(share.lower / weight, share.upper / weight),
                                           std::max(share.lower / weight, share.upper / weight));
    if (!narrow_node(terms[k].node, allowed)) return false;
    rest = rest - part(k);
  }
  work_ += 3 * count;
  return true;
}

bool PieceRanges::narrow(const NodeList& nodes, Box& box) {
  work_ = 0;
  bool is_possible = true;
  for (auto at = nodes.rbegin(); at != nodes.rend() && is_possible; ++at) {
    if (is_narrowed_[*at] == 0) continue;
    const Step& step = steps_[*at];
    const Node node = step.node;
    if (step.stand_in != kOne) {
      is_possible = narrow_node(step.stand_in, narrowed_[*at]);
    } else if (node.op == Op::kSum) {
      is_possible = node.b == 0 || narrow_sum(*at);
    } else if (step.follows_side) {
      if (!step.by_a.is_zero()) is_possible = narrow_node(node.a, step.by_a.lower * narrowed_[*at]);
      if (!step.by_b.is_zero()) is_possible = narrow_node(node.b, narrowed_[*at]);
    } else {
      Interval a = is_narrowed_[node.a] != 0 ? narrowed_[node.a] : ranges_[node.a];
      Interval b = is_narrowed_[node.b] != 0 ? narrowed_[node.b] : ranges_[node.b];
      // A gated product is a plain one, unless its first factor is 0 and the second is undefined.
      const bool is_gated = node.op == Op::kGatedProduct;
      if (is_gated && a.contains(0) && !is_defined({1, node.b})) continue;
      narrow_to_result(is_gated ? Op::kProduct : node.op, narrowed_[*at], a, b);
      // A second operand that is undefined may lie on a branch that is not taken.
      const bool ignores_b = node.b == kOne || ranges_[node.b].is_empty();
      is_possible = narrow_node(node.a, a) && (ignores_b || narrow_node(node.b, b));
      if (is_possible && step.exponent > 2 && step.exponent % 2 == 1) {
        is_possible = narrow_node(step.base, odd_root(narrowed_[*at], step.exponent));
      }
      work_ += 4;
    }
  }
  budget_.spend(work_);
  for (std::size_t k = 0; k < box.size() && is_possible; ++k) {
    if (is_narrowed_[k + 1] != 0) box[k] = intersection(box[k], narrowed_[k + 1]);
    is_possible = !box[k].is_empty();
  }
  return is_possible;
}

void PieceRanges::find_uses(Signs* signs, std::vector<Use>& uses) {
  const Graph& graph = conditions_.graph;
  uses.assign(conditions_.thresholds.size(), Use::kNever);
  std::fill_n(uses.begin(), conditions_.layout->rows(), Use::kSurely);
  if (!conditions_.has_switches()) return;
  node_uses_.assign(conditions_.recorded, Use::kNever);
  for (const Conditions::Player& player : conditions_.players) {
    node_uses_[player.cost.node] = Use::kSurely;
  }
  for (const Term row : conditions_.rows) node_uses_[row.node] = Use::kSurely;
  for (NodeId id = conditions_.recorded - 1; id > graph.inputs(); --id) {
    const Use use = node_uses_[id];
    if (use == Use::kNever) continue;
    const Step& step = steps_[id];
    const Conditions::Role& role = conditions_.roles[id];
    if (role.threshold >= 0) uses[role.threshold] = std::max(uses[role.threshold], use);
    if (role.threshold >= 0 && step.is_edge && use == Use::kSurely) {
      signs[role.threshold] &= kOn | (role.is_reversed ? kBelow : kAbove);
    }
    // The second operand is ignored behind a shut gate, after a factor of 0, and in 1^b.
    Use of_second = use;
    const Op op = step.node.op;
    if (is_gate(op)) {
      if (step.by_b.is_zero()) of_second = Use::kNever;
      if (!step.by_b.is_point()) of_second = Use::kMaybe;
    } else if (op == Op::kGatedProduct || op == Op::kPower) {
      if (ranges_[step.node.a].contains(op == Op::kPower ? 1 : 0)) of_second = Use::kMaybe;
    }
    graph.for_each_operand(id, [&](NodeId operand) {
      const bool is_second = op != Op::kSum && operand != step.node.a;
      node_uses_[operand] = std::max(node_uses_[operand], is_second ? of_second : use);
    });
  }
  for (std::size_t k = 0; k < uses.size(); ++k) {
    if (conditions_.thresholds[k].nearness >= 0) uses[conditions_.thresholds[k].nearness] = uses[k];
  }
  budget_.spend(conditions_.recorded);
}

}  // namespace gne
