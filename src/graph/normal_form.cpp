#include "graph/normal_form.h"

#include <algorithm>
#include <cstring>
#include <unordered_map>
#include <utility>

#include "core/spread.h"
#include "core/zero.h"

namespace gne {

namespace {

// A term as cofactor * (common + shift), or as cofactor / common.
struct Factoring {
  Op op;
  NodeId common;
  Term cofactor;
  double shift;
  std::size_t place;  // of the term in its sum

  std::pair<Op, NodeId> key() const { return {op, common}; }
};

constexpr double kRoundingsOfMerging = 4;

// Weights such as 1 and twenty times -0.05 cancel, but leave their rounding behind.
bool has_cancelled(const Summand& summand) {
  return std::isfinite(summand.magnitude) &&
         is_lost_in_rounding(summand.term.weight, summand.magnitude, kRoundingsOfMerging);
}

// The first half of a number's bits, rounded, which its near neighbours almost always share.
std::uint64_t leading_bits(double number) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &number, sizeof bits);
  return (bits + (std::uint64_t{1} << 31U)) >> 32U;
}

class Normaliser {
 public:
  // It adds nodes to `target`, which must outlive it.
  explicit Normaliser(Graph& target) : graph(target), opener_(target, SumsAsInR::kClosed) {}

  Term apply(Op op, Term a, Term b);
  Term sum(Terms& terms);  // which it uses up
  int degree(NodeId id) {
    if (id >= static_cast<NodeId>(shapes_.size())) extend_shapes(graph, shapes_);
    return shapes_[id].degree;
  }

  Graph& graph;
  double terms_seen = 0;

 private:
  std::optional<Term> as_exponential(Op op, Term a, Term b);
  std::optional<Term> as_power_of_divisor(Op op, Term a, Term b);
  void add_factorings(Term term, std::size_t place);
  void distribute_over_ratios(Terms& terms);
  void take_out_common_factors(Terms& terms);
  std::pair<Term, double> split_shift(Term term) const;
  NodeId core_of(NodeId id) const { return split_shift({1, id}).first.node; }
  void absorb_plain_terms(Terms& terms);
  Term gather_linear_part(const Terms& terms);
  Term multiple_of_node(Terms& terms, double scale);

  std::vector<Shape> shapes_;
  std::unordered_map<std::uint64_t, NodeId> scaled_sums_;  // by their nodes and rough weights
  // Work space.
  SumOpener opener_;
  std::vector<Factoring> factorings_;
  std::vector<std::pair<Op, NodeId>> keys_;
  Terms cofactors_, nonlinear_, affine_;
};

// The operation as one exponential, times what else a product holds, if it can be written so.
std::optional<Term> Normaliser::as_exponential(Op op, Term a, Term b) {
  const auto is_exp = [this](NodeId id) { return graph[id].op == Op::kExp; };
  const auto exp_of = [this](Terms terms) { return graph.apply(Op::kExp, sum(terms)); };
  if (op == Op::kPower && a.is_constant() && !b.is_constant()) {
    const double rate = std::log(a.weight);
    return std::isnormal(rate) ? std::optional(exp_of({rate * b})) : std::nullopt;
  }
  if (op == Op::kSqrt || op == Op::kSquare || (op == Op::kPower && b.is_constant())) {
    const double exponent = op == Op::kPower ? b.weight : (op == Op::kSqrt ? 0.5 : 2);
    const double factor = std::pow(a.weight, exponent);
    if (!is_exp(a.node) || !std::isnormal(factor) || !std::isnormal(exponent)) return std::nullopt;
    return factor * exp_of({{exponent, graph[a.node].a}});
  }
  if (op != Op::kProduct) return std::nullopt;
  if (!is_exp(b.node)) std::swap(a, b);
  Node product{Op::kProduct, Rounding::kAny, kOne, a.node};
  if (graph[a.node].op == Op::kProduct) product = graph[a.node];
  if (!is_exp(product.b)) std::swap(product.a, product.b);
  if (!is_exp(product.b) || !is_exp(b.node)) return std::nullopt;
  const NodeId first = graph[product.b].a;
  const NodeId second = graph[b.node].a;
  if (core_of(first) != core_of(second)) return std::nullopt;
  return graph.multiply({a.weight * b.weight, product.a}, exp_of({{1, first}, {1, second}}));
}

// Turns (c / u)^p into c^p * u^-p, which a factor u can then meet in one weighted function.
std::optional<Term> Normaliser::as_power_of_divisor(Op op, Term a, Term b) {
  const Node base = graph[a.node];
  const bool is_power = op == Op::kSqrt || (op == Op::kPower && b.is_constant());
  if (!is_power || base.op != Op::kQuotient || base.a != kOne || base.rounds_as_r()) return {};
  const double exponent = op == Op::kSqrt ? 0.5 : b.weight;
  const double factor = std::pow(a.weight, exponent);
  if (!std::isnormal(factor) || !std::isnormal(exponent)) return {};
  return factor * graph.apply(Op::kPower, {1, base.b}, constant(-exponent));
}

Term Normaliser::apply(Op op, Term a, Term b) {
  if (const std::optional<Term> exponential = as_exponential(op, a, b)) return *exponential;
  if (const std::optional<Term> power = as_power_of_divisor(op, a, b)) return *power;
  if (op == Op::kProduct && !a.is_constant() && !b.is_constant()) {
    if (graph[a.node].op == Op::kQuotient) std::swap(a, b);
    const Node quotient = graph[b.node];
    if (quotient.op == Op::kQuotient && graph[a.node].op != Op::kQuotient) {
      return b.weight * graph.divide(graph.multiply(a, {1, quotient.a}), {1, quotient.b});
    }
  }
  return graph.apply(op, a, b);
}

void Normaliser::add_factorings(Term term, std::size_t place) {
  const Node node = graph[term.node];
  if (node.op == Op::kQuotient)
    factorings_.push_back({node.op, node.b, {term.weight, node.a}, 0, place});
  if (node.op != Op::kProduct) return;
  for (const auto& [linear, other] : {std::pair{node.a, node.b}, std::pair{node.b, node.a}}) {
    if (degree(linear) != 1 || other <= graph.inputs()) continue;
    const Node factor = graph[other];
    const bool is_shifted = factor.op == Op::kSum && factor.b == 2 && !factor.rounds_as_r() &&
                            graph.term(factor, 1).is_constant();
    const Term core = is_shifted ? graph.term(factor, 0) : Term{1, other};
    const double shift = is_shifted ? graph.term(factor, 1).weight / core.weight : 0;
    factorings_.push_back({node.op, core.node, {term.weight * core.weight, linear}, shift, place});
  }
}

// Turns x * (a / s + b / t) into x * a / s + x * b / t, so that common divisors can be taken out.
void Normaliser::distribute_over_ratios(Terms& terms) {
  // No method could use a longer sum of ratios.
  constexpr int kMostRatios = 64;
  const auto is_sum_of_ratios = [this](const Node& sum) {
    bool holds = sum.op == Op::kSum && sum.b <= kMostRatios && !sum.rounds_as_r();
    for (int k = 0; holds && k < sum.b; ++k)
      holds = graph[graph.term(sum, k).node].op == Op::kQuotient;
    return holds;
  };
  for (std::size_t k = 0, count = terms.size(); k < count; ++k) {
    Node node = graph[terms[k].node];
    if (node.op != Op::kProduct || node.rounds_as_r()) continue;
    if (degree(node.a) != 1) std::swap(node.a, node.b);
    const Node ratios = graph[node.b];
    if (degree(node.a) != 1 || !is_sum_of_ratios(ratios)) continue;
    const Term line{std::exchange(terms[k].weight, 0), node.a};
    for (int r = 0; r < ratios.b; ++r)
      terms.push_back(apply(Op::kProduct, line, graph.term(ratios, r)));
  }
}

// Each term gives up the first of its factors that another has too.
void Normaliser::take_out_common_factors(Terms& terms) {
  factorings_.clear();
  for (std::size_t k = 0; k < terms.size(); ++k) add_factorings(terms[k], k);
  keys_.clear();
  for (const Factoring& factoring : factorings_) keys_.push_back(factoring.key());
  std::sort(keys_.begin(), keys_.end());
  std::size_t kept = 0;
  for (const Factoring& factoring : factorings_) {
    const auto [first, last] = std::equal_range(keys_.begin(), keys_.end(), factoring.key());
    if (last - first < 2 || (kept > 0 && factorings_[kept - 1].place == factoring.place)) continue;
    terms[factoring.place] = factoring.shift * factoring.cofactor;
    factorings_[kept++] = factoring;
  }
  factorings_.resize(kept);
  std::sort(factorings_.begin(), factorings_.end(), [](const Factoring& a, const Factoring& b) {
    return std::pair{a.key(), a.place} < std::pair{b.key(), b.place};
  });
  for (std::size_t k = 0; k < kept;) {
    const Factoring& first = factorings_[k];
    cofactors_.clear();
    for (; k < kept && factorings_[k].key() == first.key(); ++k)
      cofactors_.push_back(factorings_[k].cofactor);
    terms.push_back(graph.apply(first.op, gather_linear_part(cofactors_), {1, first.common}));
  }
}

// The term as a multiple of a node, its core, plus a constant.
std::pair<Term, double> Normaliser::split_shift(Term term) const {
  const Node node = graph[term.node];
  if (node.op != Op::kSum || node.rounds_as_r() || node.b > 2) return {term, 0};
  const Term shift = node.b == 2 ? graph.term(node, 1) : Term{};
  if (!shift.is_constant()) return {term, 0};
  return {term.weight * graph.term(node, 0), term.weight * shift.weight};
}

// Turns (x - 1) * d + 2 * d into (x + 1) * d, for a d that is not linear, and d * (1 - d) + d into
// d * (2 - d) for any.
void Normaliser::absorb_plain_terms(Terms& terms) {
  const auto is_product = [this](Term term) { return graph[term.node].op == Op::kProduct; };
  if (std::none_of(terms.begin(), terms.end(), is_product)) return;
  const auto by_node = [](Term a, Term b) { return a.node < b.node; };
  std::stable_sort(terms.begin(), terms.end(), by_node);
  terms.resize(merge_terms(terms.data(), terms.size()));
  const auto count = static_cast<std::ptrdiff_t>(terms.size());
  for (std::ptrdiff_t k = 0; k < count; ++k) {
    Node node = graph[terms[k].node];
    if (node.op != Op::kProduct) continue;
    // A factor with no shift is tried first, since it leaves no constant over.
    if (split_shift({1, node.b}).second != 0) std::swap(node.a, node.b);
    for (const auto& [line, common] : {std::pair{node.a, node.b}, std::pair{node.b, node.a}}) {
      const auto [core, shift] = split_shift({1, common});
      const bool is_nonlinear = degree(common) > 1;
      const bool fits = core_of(line) == core.node
                            ? is_nonlinear || shift == 0
                            : is_nonlinear && degree(line) == 1 && shift == 0;
      const auto plain = std::lower_bound(terms.begin(), terms.begin() + k, core, by_node);
      if (!fits || plain->node != core.node || plain->is_zero()) continue;
      const double added = std::exchange(plain->weight, 0) / core.weight;
      const auto [slope, intercept] = split_shift({std::exchange(terms[k].weight, 0), line});
      terms.push_back(graph.multiply(graph.add(slope, constant(intercept + added)), {1, common}));
      terms.push_back(constant(-added * shift));
      break;
    }
  }
}

// The sum of the terms as a multiple of one node plus a constant. That node's terms are those that
// are not linear, and then a multiple of one linear node.
Term Normaliser::gather_linear_part(const Terms& terms) {
  Terms& result = nonlinear_;
  result.clear();
  affine_.clear();
  for (const Term term : terms) (degree(term.node) > 1 ? result : affine_).push_back(term);
  const std::vector<Summand>& opened = opener_.open(affine_.data(), affine_.size());
  Terms& linear = affine_;
  linear.clear();
  Term shift;
  for (const Summand& summand : opened) {
    if (summand.term.is_constant()) {
      shift = summand.term;
    } else if (!has_cancelled(summand)) {
      linear.push_back(summand.term);
    }
  }
  terms_seen += static_cast<double>(linear.size() + terms.size());
  if (!linear.empty()) result.push_back(multiple_of_node(linear, linear[0].weight));
  result.resize(merge_terms(result.data(), result.size()));
  if (result.size() < 2) return graph.add(graph.sum(result), shift);
  return graph.add(multiple_of_node(result, std::abs(result[0].weight)), shift);
}

// The terms are divided by `scale`, so that proportional sums share their node.
Term Normaliser::multiple_of_node(Terms& terms, double scale) {
  const auto stays_normal = [scale](Term term) { return std::isnormal(term.weight / scale); };
  if (!std::all_of(terms.begin(), terms.end(), stays_normal)) scale = 1;
  if (terms.size() == 1) return terms[0];
  std::uint64_t key = 0;
  for (Term& term : terms) {
    term.weight /= scale;
    key = scramble(key + term.node) + leading_bits(term.weight);
  }
  // The division rounds, so sums that were proportional may differ in their last digits.
  NodeId& known = scaled_sums_[key];
  const Node other = graph[known];
  bool is_same = other.op == Op::kSum && static_cast<std::size_t>(other.b) == terms.size();
  for (int k = 0; is_same && k < other.b; ++k) {
    const auto [weight, node] = graph.term(other, k);
    is_same =
        node == terms[k].node && is_lost_in_rounding(weight - terms[k].weight, std::abs(weight), 4);
  }
  if (is_same) return {scale, known};
  const Term sum = graph.sum(terms);
  known = sum.node;
  return scale * sum;
}

Term Normaliser::sum(Terms& terms) {
  // Most sums only shift one node, and then nothing is to be gathered.
  if (terms.size() == 2 && terms[0].is_constant() && !terms[1].is_constant()) {
    const Op op = graph[terms[1].node].op;
    if (op != Op::kSum && op != Op::kProduct) return graph.add(terms[1], terms[0]);
  }
  for (std::size_t k = 0, count = terms.size(); k < count; ++k) {
    const auto [core, shift] = split_shift(terms[k]);
    terms[k] = core;
    if (shift != 0) terms.push_back(constant(shift));
  }
  distribute_over_ratios(terms);
  take_out_common_factors(terms);
  absorb_plain_terms(terms);
  return gather_linear_part(terms);
}

// How the nodes that the roots need use a node.
struct NodeUse {
  bool is_live = false;
  bool stays = false;  // a sum that only other sums use melts into them
  bool is_factor = false;
  bool has_many_users = false;
};

std::vector<NodeUse> find_node_uses(const Graph& graph, const Terms& roots, SumsAsInR marked) {
  std::vector<NodeUse> uses(graph.size());
  for (const Term root : roots) uses[root.node].is_live = uses[root.node].stays = true;
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    if (!uses[id].is_live) continue;
    const Node node = graph[id];
    const bool is_whole =
        node.op != Op::kSum || (marked == SumsAsInR::kClosed && node.rounds_as_r());
    uses[id].stays = uses[id].stays || is_whole;
    graph.for_each_operand(id, [&](NodeId operand) {
      NodeUse& use = uses[operand];
      use = {true, use.stays || is_whole, use.is_factor || node.op == Op::kProduct, use.is_live};
    });
  }
  return uses;
}

}  // namespace

// A sum is opened again wherever it is used, unless it is not linear and either long or a factor of
// a product, as the state of a recursion is. Later sums then share it, and the work stays linear in
// the periods. A state that only sums use is treated so once reopening has outgrown the graph.
std::optional<Graph> normal_form(const Graph& graph, Terms& roots, double most_terms,
                                 SumsAsInR marked) {
  constexpr std::size_t kLongestReopenedSum = 32;
  constexpr double kFreelyReopenedTerms = 1e4;
  const std::vector<NodeUse> uses = find_node_uses(graph, roots, marked);
  Graph result(graph.inputs());
  Normaliser normaliser(result);
  SumOpener opener(graph, marked);
  std::vector<bool> is_shared(graph.size());
  Terms images(graph.size());
  Terms terms;
  for (NodeId id = 0; id <= graph.inputs(); ++id) images[id] = {1, id};
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node node = graph[id];
    const bool has_outgrown = normaliser.terms_seen > kFreelyReopenedTerms + graph.operations();
    if (!uses[id].stays && !(has_outgrown && uses[id].has_many_users)) continue;
    if (marked == SumsAsInR::kClosed && node.rounds_as_r()) {
      images[id] = rebuild(graph, id, result, [&](NodeId used) { return images[used]; });
    } else if (node.op != Op::kSum) {
      images[id] = normaliser.apply(node.op, images[node.a], images[node.b]);
    } else {
      const Term whole{1, id};
      terms.clear();
      for (const Summand& summand : opener.open(&whole, 1, is_shared)) {
        const auto [weight, leaf] = summand.term;
        if (leaf == kOne || !has_cancelled(summand)) terms.push_back(weight * images[leaf]);
      }
      const bool is_long = terms.size() > kLongestReopenedSum;
      images[id] = normaliser.sum(terms);
      is_shared[id] = (uses[id].is_factor || is_long) && normaliser.degree(images[id].node) > 1;
      if (normaliser.terms_seen > most_terms) return std::nullopt;
    }
  }
  for (Term& root : roots) root = root.weight * images[root.node];
  return result;
}

Term normal_sum(Graph& graph, Terms terms) { return Normaliser(graph).sum(terms); }

}  // namespace gne
