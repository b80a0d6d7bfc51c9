#include "graph/tape.h"

#include <algorithm>
#include <set>
#include <stdexcept>
#include <utility>

#include "graph/r_arithmetic.h"

namespace gne {

namespace {

constexpr std::size_t kLongSum = 32;
constexpr std::size_t kRemembered = 8;
constexpr std::size_t kSmallDifference = 4;

// What `terms` has more than the sum, if the two differ only by a few terms that are put in or left
// out. It stops as soon as the difference is known to be larger.
Terms difference(const Terms& terms, const Graph& graph, const Node& sum) {
  Terms result;
  std::size_t mine = 0;
  int theirs = 0;
  const auto matches = [&](std::size_t k) {
    if (k >= terms.size() || theirs == sum.b) return false;
    const Term other = graph.term(sum, theirs);
    return terms[k].node == other.node && terms[k].weight == other.weight;
  };
  while ((mine < terms.size() || theirs < sum.b) && result.size() <= kSmallDifference) {
    std::size_t ahead = 0;
    while (ahead <= kSmallDifference && !matches(mine + ahead)) ++ahead;
    if (ahead == 0) {
      ++mine;
      ++theirs;
    } else if (ahead <= kSmallDifference || theirs == sum.b) {
      result.push_back(terms[mine++]);
    } else {
      result.push_back(-1 * graph.term(sum, theirs++));
    }
  }
  return result;
}

// Holds the room that is left to the edge of a domain on its present side of 0. A product or an
// absolute value is 0 where a part of it is, so each approximate part is held in its place.
void guard_room(Tape& tape, Term room) {
  std::set<NodeId> parts{room.node};
  while (!parts.empty()) {
    const Term part{1, parts.extract(std::prev(parts.end())).value()};
    if (!tape.may_break_tie(part)) continue;
    const Node node = tape.graph[part.node];
    const bool is_multiple = node.op == Op::kSum && node.b == 1;
    if (is_multiple || node.op == Op::kProduct || node.op == Op::kSquare || is_kink(node.op)) {
      tape.graph.for_each_operand(part.node, [&parts](NodeId operand) { parts.insert(operand); });
      if (is_multiple || !is_kink(node.op)) continue;
    }
    const ValueClasses negative = class_of(-1) | class_of(-kInfinity);
    tape.guard(part, tape.value(part) < 0 ? negative | kNanClass : kAllClasses & ~negative);
  }
}

// Holds `a` on its present side of each edge of the operation's domain.
void guard_edges(Tape& tape, Op op, Term a, Term b) {
  const bool is_root = op == Op::kPower && !(b.is_constant() && b.weight == std::round(b.weight));
  const Interval domain = is_root ? kNonNegative : operation(op).domain;
  if (std::isfinite(domain.lower)) {
    guard_room(tape, tape.apply(Op::kSum, a, constant(-domain.lower)));
  }
  if (std::isfinite(domain.upper)) {
    guard_room(tape, tape.apply(Op::kSum, constant(domain.upper), -1 * a));
  }
}

bool is_whole_number(double value) { return value == std::round(value); }

bool keeps_finite(Op op) {
  return op == Op::kSum || op == Op::kSquare || op == Op::kProduct || is_switch(op) ||
         op == Op::kSin || op == Op::kCos || op == Op::kTanh || op == Op::kAtan ||
         op == Op::kLogistic || op == Op::kNormalCdf;
}

}  // namespace

Tape::Tape(ConstVectorRef inputs, int variables, std::vector<bool> integer)
    : graph(static_cast<int>(inputs.size())),
      variables_(variables),
      integer_(std::move(integer)),
      may_have_missing_(inputs.hasNaN()),
      first_unguarded_(variables + 1) {
  evaluate(graph, inputs, values_);
}

double Tape::value(Term term) {
  if (static_cast<std::size_t>(term.node) >= values_.size()) evaluate_new_nodes(graph, values_);
  return value_of(term, values_);
}

Tape::Traits Tape::find_traits(NodeId id) {
  Traits found;
  if (id <= graph.inputs()) {
    found.depends_on_variables = id != kOne && id <= variables_;
    found.may_be_undefined = !std::isfinite(values_[id]);
    found.is_missing = std::isnan(values_[id]);
    found.depends_on_integers = found.depends_on_variables && !integer_.empty() && integer_[id - 1];
    found.is_whole = id == kOne || found.depends_on_integers;
    return found;
  }
  const Node& node = graph[id];
  found.may_be_undefined = !keeps_finite(node.op);
  found.is_whole =
      node.op == Op::kSum || node.op == Op::kProduct || node.op == Op::kSquare || is_kink(node.op);
  graph.for_each_operand(id, [&](NodeId operand) {
    const Traits part = traits_[operand];
    found.depends_on_variables |= part.depends_on_variables;
    found.may_be_undefined |= part.may_be_undefined;
    found.is_missing |= part.is_missing;
    found.depends_on_integers |= part.depends_on_integers;
    found.is_whole &= part.is_whole;
    found.is_approximate |= part.is_approximate;
  });
  for (int k = 0; node.op == Op::kSum && k < node.b; ++k) {
    const double weight = graph.term(node, k).weight;
    found.may_be_undefined |= !std::isfinite(weight);
    found.is_missing |= std::isnan(weight);
    found.is_whole = found.is_whole && !integer_.empty() && is_whole_number(weight);
  }
  if (is_gate(node.op)) {
    found.is_missing = traits_[node.a].is_missing;
    found.is_whole = traits_[node.b].is_whole;
  }
  return found;
}

Tape::Traits Tape::traits(NodeId id) {
  for (auto next = static_cast<NodeId>(traits_.size()); next <= id; ++next) {
    traits_.push_back(find_traits(next));
  }
  return traits_[id];
}

// Whether the term is NA or NaN for all variables. If so, the recording holds only while the
// parameters that are missing now stay so.
bool Tape::stays_missing(Term term) {
  if (!traits(term.node).is_missing || !std::isnan(value(term))) return false;
  if (std::exchange(guards_missing_parameters_, true)) return true;
  for (NodeId id = variables_ + 1; id <= graph.inputs(); ++id) {
    if (std::isnan(values_[id])) guard({1, id}, kNanClass);
  }
  return true;
}

Term Tape::apply(Op op, Term a, Term b) {
  const Term result = apply_as_in_r(graph, op, a, b);
  if (has_integers() && op != Op::kSum && may_break_tie(a)) guard_edges(*this, op, a, b);
  may_have_missing_ = may_have_missing_ || std::isnan(a.weight) || std::isnan(b.weight);
  // The graph takes 0 * a, 0 / a and a - a for 0, which must not hide a missing number.
  if (may_have_missing_ && result.is_zero() &&
      (op == Op::kSum || op == Op::kProduct || op == Op::kQuotient)) {
    for (const Term operand : {a, b}) {
      if (std::isnan(operand.weight) || stays_missing(operand)) return constant(value(operand));
    }
  }
  return result;
}

void Tape::apply(Op op, const Term* a, const Term* b, int count, Term* results) {
  bool is_plain = !has_integers() && !may_have_missing_;
  for (int k = 0; k < count; ++k) is_plain &= !std::isunordered(a[k].weight, b[k].weight);
  if (is_plain) return apply_as_in_r(graph, op, a, b, count, results);
  for (int k = 0; k < count; ++k) results[k] = apply(op, a[k], b[k]);
}

Term Tape::approximate(Term term) {
  if (integer_.empty() || term.is_constant()) return term;
  if (traits(term.node).is_whole && is_whole_number(term.weight)) return term;
  const NodeId id = node_as_in_r(graph, term);
  traits(id);
  traits_[id].is_approximate = id > graph.inputs();
  return {1, id};
}

bool Tape::may_break_tie(Term term) {
  return !integer_.empty() && traits(term.node).is_approximate &&
         traits(term.node).depends_on_integers;
}

bool Tape::depends_on_variables(Term term) { return traits(term.node).depends_on_variables; }

bool Tape::may_be_undefined(Term term) {
  return !std::isfinite(term.weight) || traits(term.node).may_be_undefined;
}

bool Tape::guard_domains() {
  for (; first_unguarded_ < graph.size(); ++first_unguarded_) {
    if (keeps_finite(graph[first_unguarded_].op)) continue;
    const Term term{1, first_unguarded_};
    const double now = value(term);
    guard(term, std::isfinite(now) ? kFiniteClasses : class_of(now));
    has_nan_ = has_nan_ || (std::isnan(now) && term.node > graph.inputs());
  }
  return has_nan_;
}

void Tape::guard(Term term, ValueClasses allowed) {
  if (term.is_constant()) return;
  if (guards.terms.size() > kMaxGraphEntries / 4) {
    throw std::length_error("the functions make more than 75 million comparisons");
  }
  guards.terms.push_back(term);
  guards.allowed.push_back(allowed);
}

Term Tape::total(Terms& terms) {
  const auto is_missing = [](Term term) { return std::isnan(term.weight); };
  may_have_missing_ = may_have_missing_ || std::any_of(terms.begin(), terms.end(), is_missing);
  const Term result = total_as_in_r(graph, terms);
  return terms.size() > kLongestTotalAsInR ? approximate(result) : result;
}

Term Tape::total_among_like(Terms& terms) {
  terms.erase(std::remove_if(terms.begin(), terms.end(), [](Term term) { return term.is_zero(); }),
              terms.end());
  if (terms.size() < kLongSum) return total(terms);
  for (const NodeId id : long_sums_) {
    Terms change = difference(terms, graph, graph[id]);
    const auto is_finite = [this](Term t) {
      return !may_be_undefined(t) || std::isfinite(value(t));
    };
    if (change.size() > kSmallDifference || !std::all_of(change.begin(), change.end(), is_finite))
      continue;
    if (change.empty()) return {1, id};
    change.push_back({1, id});
    return approximate(graph.sum(change));
  }
  const Term result = total(terms);
  if (result.is_constant()) return result;
  long_sums_.push_front(result.node);
  if (long_sums_.size() > kRemembered) long_sums_.pop_back();
  return result;
}

}  // namespace gne
