#include "graph/jets.h"

namespace gne {

namespace {

int count_inputs(InputSet set) { return static_cast<int>(std::bitset<kMaxJetInputs>(set).count()); }

// Of two ranges for one number. Past an overflow they may disagree, and then the first stands.
Interval tighter_of(Interval range, Interval other) {
  const Interval both = intersection(range, other);
  return both.is_empty() ? range : both;
}

// A factor of the chain rule may overflow where the derivative itself is small.
Interval unless_overflowed(Interval derivative) {
  return derivative.lower == kInfinity || derivative.upper == -kInfinity ? kWholeLine : derivative;
}

}  // namespace

Jets::Jets(const Graph& graph, const Terms& roots)
    : graph_(graph), pass_(graph, roots), storage_(graph.size()) {
  std::size_t gradient_entries = 0;
  for (NodeId id = 1; id < graph.size(); ++id) {
    Storage& own = storage_[id];
    if (id <= graph.inputs()) own.inputs = only_input(id - 1);
    graph.for_each_operand(id, [&](NodeId operand) { own.inputs |= storage_[operand].inputs; });
    own.count = count_inputs(own.inputs);
    own.gradient = gradient_entries;
    own.hessian = hessian_entries_;
    gradient_entries += own.count;
    if (!pass_.is_affine(id)) hessian_entries_ += own.count * (own.count + 1) / 2;
  }
  gradients_.resize(gradient_entries);
  std::fill_n(gradients_.begin(), graph.inputs(), exactly(1));
}

double Jets::evaluate(const Box& box, InputSet moving, int order, const std::vector<Side>& sides) {
  moving_ = order > 0 ? moving : 0;
  order_ = order;
  work_ = pass_.work();
  if (order > 1) hessians_.resize(hessian_entries_);
  pass_.run(box.data(), *this, sides);
  return work_;
}

Interval Jets::gradient(Term term, int j) const {
  return unless_overflowed(term.weight * first(term.node, place_of(term.node, only_input(j))));
}

Interval Jets::hessian(Term term, int j, int k) const {
  const int row = place_of(term.node, only_input(std::max(j, k)));
  const int column = place_of(term.node, only_input(std::min(j, k)));
  return unless_overflowed(term.weight * second(term.node, row, column));
}

Regularity Jets::regularity(Term term) const {
  return std::max(pass_.regularity(term),
                  pass_.may_overflow(term) ? Regularity::kConvexDomain : Regularity::kContinuous);
}

int Jets::place_of(NodeId id, InputSet input) const {
  const InputSet inputs = storage_[id].inputs;
  if ((inputs & input) == 0) return -1;
  const InputSet before = inputs & (input - 1);
  return before == 0 ? 0 : count_inputs(before);
}

// Returns the number of inputs that are wanted.
int Jets::find_places(NodeId id, InputSet wanted, Places& places) const {
  int count = 0;
  for (InputSet left = wanted; left != 0; left &= left - 1) {
    const InputSet lowest = left & ~(left - 1);
    places[count++] = place_of(id, lowest);
  }
  return count;
}

Interval Jets::first(NodeId id, int place) const {
  return place < 0 ? Interval{} : gradients_[storage_[id].gradient + place];
}

Interval Jets::second(NodeId id, int row, int column) const {
  if (row < 0 || column < 0 || pass_.is_affine(id)) return {};
  return hessians_[slot_of(id, row, column)];
}

std::size_t Jets::slot_of(NodeId id, int row, int column) const {
  return storage_[id].hessian + row * (row + 1) / 2 + column;
}

void Jets::add_terms(NodeId id) {
  const Storage own = storage_[id];
  if ((own.inputs & moving_) == 0) return;
  std::fill_n(&gradients_[own.gradient], own.count, Interval{});
  if (order_ > 1 && !pass_.is_affine(id)) {
    std::fill_n(&hessians_[own.hessian], own.count * (own.count + 1) / 2, Interval{});
  }
  const Node node = graph_[id];
  for (int k = 0; k < node.b; ++k) {
    const auto [weight, operand] = graph_.term(node, k);
    const InputSet wanted = storage_[operand].inputs & moving_;
    const int count = find_places(id, wanted, own_places_);
    find_places(operand, wanted, a_places_);
    const bool is_curved = order_ > 1 && !pass_.is_affine(operand);
    for (int p = 0; p < count; ++p) {
      gradients_[own.gradient + own_places_[p]] += weight * first(operand, a_places_[p]);
      for (int q = 0; q <= p && is_curved; ++q) {
        hessians_[slot_of(id, own_places_[p], own_places_[q])] +=
            weight * hessians_[slot_of(operand, a_places_[p], a_places_[q])];
      }
    }
    work_ += count * (is_curved ? (count + 3) / 2.0 : 1);
  }
}

void Jets::apply(NodeId id, const ChainStep& step) {
  const InputSet wanted = storage_[id].inputs & moving_;
  const int count = find_places(id, wanted, own_places_);
  find_places(step.a, wanted, a_places_);
  find_places(step.b, wanted, b_places_);
  const Enclosure& e = step.enclosure;
  const bool is_binary = storage_[step.b].inputs != 0;
  // A quotient's derivatives are tighter with the divisor outside a bracket.
  const bool is_ratio = is_binary && graph_[id].op == Op::kQuotient && e.value.is_finite();
  for (int p = 0; p < count; ++p) {
    const Interval a_p = first(step.a, a_places_[p]);
    const Interval b_p = first(step.b, b_places_[p]);
    Interval& slope = gradients_[storage_[id].gradient + own_places_[p]];
    slope = e.by_a * a_p + e.by_b * b_p;
    if (is_ratio) slope = tighter_of(slope, e.by_a * (a_p - e.value * b_p));
    for (int q = 0; q <= p && order_ > 1; ++q) {
      const Interval a_q = first(step.a, a_places_[q]);
      const Interval b_q = first(step.b, b_places_[q]);
      const auto times = [&](Interval u, Interval v) { return p == q ? square(u) : u * v; };
      Interval entry = e.by_a * second(step.a, a_places_[p], a_places_[q]);
      if (!e.by_aa.is_zero()) entry += e.by_aa * times(a_p, a_q);
      if (is_binary) {
        entry +=
            e.by_b * second(step.b, b_places_[p], b_places_[q]) + e.by_ab * (a_p * b_q + a_q * b_p);
        if (!e.by_bb.is_zero()) entry += e.by_bb * times(b_p, b_q);
      }
      if (!e.kink.is_zero()) entry += e.kink * times(a_p - b_p, a_q - b_q);
      if (is_ratio) {
        const Interval bracket = second(step.a, a_places_[p], a_places_[q]) -
                                 e.value * second(step.b, b_places_[p], b_places_[q]) -
                                 slope * b_q - first(id, own_places_[q]) * b_p;
        entry = tighter_of(entry, e.by_a * bracket);
      }
      hessians_[slot_of(id, own_places_[p], own_places_[q])] = entry;
    }
  }
  work_ += count * (order_ > 1 ? 2 * count + 4 : 2);
}

}  // namespace gne
