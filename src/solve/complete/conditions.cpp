#include "solve/complete/conditions.h"

#include <bitset>
#include <map>

#include "graph/reverse_sweep.h"
#include "graph/shapes.h"
#include "solve/complete/positive_factors.h"
#include "solve/recorded_game.h"

namespace gne {

namespace {

constexpr int kLeastPlayersOfTotal = 4;
constexpr std::size_t kMostTotals = 3;

bool is_logarithm(Op op) {
  return op == Op::kLog || op == Op::kLog1p || op == Op::kLog2 || op == Op::kLog10;
}

bool has_pole(const Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (node.op == Op::kPower) {
    const Term exponent = graph.operand(node.b);
    return exponent.is_constant() && exponent.weight < 0;
  }
  return node.op == Op::kQuotient || is_logarithm(node.op) || node.op == Op::kAtanh ||
         node.op == Op::kLogDerivative || node.op == Op::kTan || node.op == Op::kNormalQuantile;
}

// Whether the result is infinite or undefined whenever this operand is infinite and is used.
bool passes_infinity(const Graph& graph, NodeId id, NodeId operand) {
  const Node node = graph[id];
  if (is_gate(node.op) || node.op == Op::kGatedProduct) return operand != node.a;
  if (node.op == Op::kQuotient) return operand != node.b;
  return node.op == Op::kSum || node.op == Op::kProduct || node.op == Op::kSquare ||
         node.op == Op::kAbs || is_logarithm(node.op) || has_edge(graph, id);
}

// The game's functions over `inputs` inputs, with the parameters as constants. The roots are the
// costs and then the rows.
Graph with_parameters(const Recording& recording, ConstVectorRef parameters, int inputs,
                      Terms& roots) {
  roots = recording.costs;
  roots.insert(roots.end(), recording.rows.begin(), recording.rows.end());
  Terms places = inputs_of(recording.graph);
  for (int k = 0; k < recording.parameters(); ++k)
    places[recording.first_parameter() + k] = constant(parameters[k]);
  Graph graph(inputs);
  roots = copy_terms(recording.graph, roots, places, graph);
  return graph;
}

class ConditionsBuilder {
 public:
  // Multipliers and shares are inputs, so `inputs` must be known. If it is too small, only
  // inputs_needed() has a meaning.
  ConditionsBuilder(const Recording& recording, ConstVectorRef parameters, int inputs);

  int inputs_needed() const;
  Conditions finish(const Poll& poll);

 private:
  // The switches that one player can move, by threshold.
  struct Met {
    std::vector<NodeId> kinks;
    bool jumps = false;
  };

  void extend_movers();
  void find_role(NodeId id, bool may_add);
  void find_harmless_poles();
  void find_finite_nodes();
  void find_totals();
  std::map<int, Met> switches_met_by(int player) const;
  Term add_input(int owner, Interval range);
  Term add_price(int owner, int threshold, Interval on, double above = 0);
  void add_player(int player);
  Terms gradient(int player, const KinkInputs& shares, const Partials& seeds);
  void set_bounds();

  const Layout& layout_;
  Conditions result_;
  Graph& graph_ = result_.graph;
  Terms roots_;
  std::map<std::vector<std::pair<NodeId, double>>, std::pair<int, bool>> known_switches_;
  std::vector<std::map<int, Met>> met_;
  Terms multipliers_;  // of the rows
};

ConditionsBuilder::ConditionsBuilder(const Recording& recording, ConstVectorRef parameters,
                                     int inputs)
    : layout_(*recording.layout) {
  result_.layout = recording.layout;
  graph_ = with_parameters(recording, parameters, inputs, roots_);
  result_.recorded = graph_.size();
  result_.rows.assign(roots_.begin() + layout_.players(), roots_.end());
  for (int row = 0; row < layout_.rows(); ++row) result_.thresholds.push_back({result_.rows[row]});
  result_.movers.resize(inputs + 1);
  for (int player = 0; player < layout_.players(); ++player) {
    for (const int j : layout_.moved_by(player)) result_.movers[j + 1] |= only_player(player);
  }
  const std::vector<bool> live = find_live(graph_, roots_);
  for (NodeId id = inputs + 1; id < result_.recorded; ++id) {
    if (live[id]) find_role(id, true);
  }
  result_.roles.resize(graph_.size());
  extend_movers();
  for (int player = 0; player < layout_.players(); ++player) {
    met_.push_back(switches_met_by(player));
  }
  find_totals();
}

int ConditionsBuilder::inputs_needed() const {
  std::size_t count = layout_.variables() + layout_.multipliers() + result_.totals.size();
  for (const auto& switches : met_) count += switches.size();
  return static_cast<int>(count);
}

void ConditionsBuilder::extend_movers() {
  std::vector<PlayerSet>& movers = result_.movers;
  for (auto id = static_cast<NodeId>(movers.size()); id < graph_.size(); ++id) {
    PlayerSet set = 0;
    graph_.for_each_operand(id, [&](NodeId operand) { set |= movers[operand]; });
    movers.push_back(set);
  }
}

// Switches that differ only in sign share a threshold, so that x > 1 and x >= 1 have one case on
// it.
void ConditionsBuilder::find_role(NodeId id, bool may_add) {
  const Op op = graph_[id].op;
  const bool is_edge = has_edge(graph_, id);
  if (!is_switch(op) && !(is_edge && may_add)) return;
  const Term value = is_edge ? graph_.operand(graph_[id].a) : switch_of(graph_, id);
  const Terms terms = summands(graph_, value);
  if (terms.empty() || terms.back().is_constant()) return;
  const bool is_negated = terms.back().weight < 0;
  std::vector<std::pair<NodeId, double>> key;
  for (const Term term : terms) {
    if (std::isnan(term.weight)) return;
    key.emplace_back(term.node, terms.size() == 1 ? 1 : (is_negated ? -1 : 1) * term.weight);
  }
  auto known = known_switches_.find(key);
  if (known == known_switches_.end()) {
    if (!may_add) return;
    const auto position = static_cast<int>(result_.thresholds.size());
    known = known_switches_.emplace(key, std::pair{position, is_negated}).first;
    result_.thresholds.push_back({value, true});
  }
  const auto [threshold, is_first_negated] = known->second;
  result_.roles.resize(graph_.size());
  result_.roles[id] = {threshold, is_negated != is_first_negated};
  if (!may_add || is_kink(op)) return;
  result_.thresholds[threshold].jumps = true;
  // No number is the nearest to 0.
  if (is_edge || terms.size() == 1) return;
  result_.thresholds[threshold].near_sides |= result_.roles[id].is_reversed ? kBelow : kAbove;
  if (result_.thresholds[threshold].nearness >= 0) return;
  result_.thresholds[threshold].nearness = static_cast<int>(result_.thresholds.size());
  result_.thresholds.push_back({result_.thresholds[threshold].value, true, true});
}

// 1 / (1 + y / x) is finite at x = 0, so an equilibrium may lie on the pole of y / x.
void ConditionsBuilder::find_harmless_poles() {
  const std::vector<bool> live = find_live(graph_, roots_);
  std::vector<bool> is_absorbed(result_.recorded);
  for (NodeId id = result_.recorded - 1; id > graph_.inputs(); --id) {
    if (!live[id]) continue;
    result_.roles[id].is_harmless_pole = !is_absorbed[id] && has_pole(graph_, id);
    graph_.for_each_operand(id, [&](NodeId operand) {
      if (is_absorbed[id] || !passes_infinity(graph_, id, operand)) is_absorbed[operand] = true;
    });
  }
}

void ConditionsBuilder::find_finite_nodes() {
  std::vector<bool> is_finite(result_.recorded);
  for (const Term root : roots_) is_finite[root.node] = true;
  for (NodeId id = result_.recorded - 1; id > graph_.inputs(); --id) {
    if (!is_finite[id]) continue;
    result_.finite.push_back(id);
    if (is_gate(graph_[id].op) || graph_[id].op == Op::kGatedProduct) continue;
    graph_.for_each_operand(id, [&](NodeId operand) {
      if (passes_infinity(graph_, id, operand)) is_finite[operand] = true;
    });
  }
}

// A total is a long sum that several players' functions read, and never from behind a gate. They
// are of use only if there are few.
void ConditionsBuilder::find_totals() {
  std::vector<PlayerSet> readers(result_.recorded);
  for (int player = 0; player < layout_.players(); ++player) {
    readers[roots_[player].node] |= only_player(player);
  }
  const auto is_many = [](PlayerSet set) {
    return std::bitset<64>(set).count() >= kLeastPlayersOfTotal;
  };
  for (NodeId id = result_.recorded - 1; id > graph_.inputs(); --id) {
    const Node node = graph_[id];
    if (node.op == Op::kSum && node.b >= kLeastPlayersOfTotal && is_many(readers[id]) &&
        is_many(result_.movers[id])) {
      result_.totals.push_back({id, 0, {}});
    }
    const bool may_ignore_b = is_gate(node.op) || node.op == Op::kGatedProduct;
    graph_.for_each_operand(id, [&](NodeId operand) {
      if (!may_ignore_b || operand == node.a) readers[operand] |= readers[id];
    });
  }
  if (result_.totals.size() > kMostTotals) result_.totals.clear();
}

std::map<int, ConditionsBuilder::Met> ConditionsBuilder::switches_met_by(int player) const {
  std::map<int, Met> switches;
  if (!result_.has_switches()) return switches;
  Terms functions{roots_[player]};
  for (int k = 0; k < layout_.rows_binding(player); ++k) {
    functions.push_back(result_.rows[layout_.row_binding(player, k)]);
  }
  const std::vector<bool> live = find_live(graph_, functions);
  for (NodeId id = graph_.inputs() + 1; id < result_.recorded; ++id) {
    const int threshold = result_.roles[id].threshold;
    if (!live[id] || threshold < 0) continue;
    const NodeId value = result_.thresholds[threshold].value.node;
    if ((result_.movers[value] & only_player(player)) == 0) continue;
    if (is_kink(graph_[id].op)) {
      switches[threshold].kinks.push_back(id);
    } else {
      switches[threshold].jumps = true;
    }
  }
  return switches;
}

Term ConditionsBuilder::add_input(int owner, Interval range) {
  result_.owners.push_back(owner);
  result_.whole.box.push_back(range);
  return Graph::input(static_cast<Index>(result_.owners.size()) - 1);
}

Term ConditionsBuilder::add_price(int owner, int threshold, Interval on, double above) {
  result_.prices.push_back({static_cast<int>(result_.owners.size()), threshold, on, above});
  return add_input(owner, on);
}

// On the edge of its domain a root counts as a constant, as it is for whoever stays on that edge.
Terms ConditionsBuilder::gradient(int player, const KinkInputs& shares, const Partials& seeds) {
  extend_movers();
  ReverseSweep sweep(graph_, &shares);
  for (const Partial& seed : seeds) sweep.seed({1, seed.node}, seed.value, seed.gated);
  const auto moves = [&](NodeId id) { return (result_.movers[id] & only_player(player)) != 0; };
  const auto intercept = [&](const Partial& partial) {
    // The chain rule would give a log(a) the term a / a, whose range is unbounded near 0.
    const Node node = graph_[partial.node];
    if (node.op == Op::kProduct && graph_[node.b].op == Op::kLog && graph_[node.b].a == node.a) {
      const Term slope = graph_.add({1, node.b}, constant(1));
      sweep.seed({1, node.a}, graph_.apply(Op::kGatedProduct, partial.value, slope), true);
      return true;
    }
    if (!has_edge(graph_, partial.node)) return false;
    const Term operand{1, graph_[partial.node].a};
    const Term inside = graph_.apply(Op::kIfPositive, operand, partial.value);
    sweep.seed(operand, pull_back(graph_, partial.node, false, inside, true), true);
    return true;
  };
  Terms slopes(layout_.variables_moved(player));
  for (const Partial& partial : sweep.run(moves, intercept)) {
    const int place = layout_.place_among_moved(player, partial.node - 1);
    if (place >= 0) slopes[place] = partial.value;
  }
  return slopes;
}

void ConditionsBuilder::add_player(int player) {
  Conditions::Player own{layout_.moved_by(player), roots_[player], {}, {}, {}};
  const auto seed_of = [](Term value, Term factor, bool gated = false) {
    return Partial{value.node, gated, value.weight * factor};
  };
  Partials lagrangian{seed_of(own.cost, constant(1))};
  for (int k = 0; k < layout_.rows_binding(player); ++k) {
    const int row = layout_.row_binding(player, k);
    const Term multiplier =
        multipliers_[layout_.multiplier_binding(player, k) - layout_.variables()];
    own.rows.push_back(row);
    lagrangian.push_back(
        seed_of(result_.rows[row], 1 / layout_.weight_binding(player, k) * multiplier));
    // A shared constraint has a price by the definition of the equilibria that are sought.
    if (k >= layout_.rows_binding(player) - layout_.shared().size) continue;
    own.limits.push_back({result_.rows[row], row < layout_.rows() ? row : -1, false, {}});
  }
  KinkInputs shares;
  for (const auto& [threshold, met] : met_[player]) {
    const Term value = result_.thresholds[threshold].value;
    if (met.jumps) {
      const int nearness = result_.thresholds[threshold].nearness;
      const int limit = nearness < 0 ? threshold : nearness;
      lagrangian.push_back(seed_of(value, add_price(player, limit, kWholeLine), true));
      own.limits.push_back({value, limit, false, {}});
      continue;
    }
    const Term share = add_price(player, threshold, {0, 1}, 1);
    for (const NodeId kink : met.kinks) {
      shares[kink] = result_.roles[kink].is_reversed ? graph_.subtract(constant(1), share) : share;
    }
  }
  own.stationarity = gradient(player, shares, lagrangian);
  for (Term& slope : own.stationarity) slope = without_positive_factors(graph_, slope);
  for (Conditions::Limit& limit : own.limits) {
    limit.gradient = gradient(player, shares, {seed_of(limit.value, constant(1))});
    extend_movers();
    const std::vector<bool> live = find_live(graph_, limit.gradient);
    const auto shares_start = live.begin() + 1 + layout_.variables();
    const auto varies = [&](Term slope) {
      return (result_.movers[slope.node] & only_player(player)) != 0;
    };
    limit.is_affine = std::none_of(limit.gradient.begin(), limit.gradient.end(), varies) &&
                      std::count(shares_start, live.begin() + 1 + graph_.inputs(), true) == 0;
  }
  result_.players.push_back(std::move(own));
}

// An upper bound that a player's own linear constraint implies, as 1 does for a probability, would
// only multiply the cases.
void ConditionsBuilder::set_bounds() {
  Box& bounds = result_.bounds;
  for (int j = 0; j < layout_.variables(); ++j)
    bounds.push_back({layout_.lower[j], layout_.upper[j]});
  for (int row = 0; row < layout_.shared().first; ++row) {
    const Terms terms = summands(graph_, result_.rows[row]);
    const double sign =
        layout_.is_equality(row) && !terms.empty() && terms.back().weight < 0 ? -1 : 1;
    double room = 0;
    for (const Term term : terms) {
      const int j = term.node - 1;
      const bool is_own = j >= 0 && j < layout_.owned() && sign * term.weight > 0 &&
                          layout_.owner_of_variable(j) == layout_.owner_of_row(row);
      room -= sign * term.weight * (term.is_constant() ? 1 : (is_own ? layout_.lower[j] : kNaN));
    }
    for (const Term term : terms) {
      const int j = term.node - 1;
      if (term.is_constant() || !(room > 0)) continue;
      if (layout_.lower[j] + room / (sign * term.weight) <= layout_.upper[j]) {
        bounds[j].upper = kInfinity;
      }
    }
  }
}

Conditions ConditionsBuilder::finish(const Poll& poll) {
  find_harmless_poles();
  find_finite_nodes();
  set_bounds();
  std::vector<Signs>& signs = result_.whole.signs;
  for (int j = 0; j < layout_.variables(); ++j) {
    add_input(
        -1, intersection({layout_.lower[j], layout_.upper[j]}, {-kLargestNumber, kLargestNumber}));
    signs.push_back(kOn | (std::isfinite(result_.bounds[j].lower) ? kBelow : 0) |
                    (std::isfinite(result_.bounds[j].upper) ? kAbove : 0));
  }
  for (int row = 0; row < layout_.rows(); ++row) {
    const bool is_equality = layout_.is_equality(row);
    multipliers_.push_back(
        add_price(layout_.owner_of_row(row), row, is_equality ? kWholeLine : kNonNegative));
    signs.push_back(is_equality ? kOn : kBelow | kOn);
  }
  for (int k = 0; k < layout_.costates(); ++k) {
    multipliers_.push_back(add_input(layout_.owner_of_costate(k), kWholeLine));
  }
  signs.resize(layout_.variables() + result_.thresholds.size(), kAnySign);
  for (int player = 0; player < layout_.players(); ++player) {
    poll();
    add_player(player);
  }
  for (Conditions::Total& total : result_.totals) {
    total.input = static_cast<int>(result_.owners.size());
    Terms terms{-1 * add_input(-1, kWholeLine)};
    const Node sum = graph_[total.sum];
    for (int k = 0; k < sum.b; ++k) terms.push_back(graph_.term(sum, k));
    total.excess = graph_.sum(terms);
  }
  for (NodeId id = result_.recorded; id < graph_.size(); ++id) find_role(id, false);
  result_.roles.resize(graph_.size());
  extend_movers();
  return std::move(result_);
}

}  // namespace

bool has_edge(const Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (node.op != Op::kPower) return node.op == Op::kSqrt;
  const Term exponent = graph.operand(node.b);
  return exponent.is_constant() && exponent.weight > 0 &&
         exponent.weight != std::round(exponent.weight);
}

Conditions conditions_of(const Recording& recording, ConstVectorRef parameters, const Poll& poll) {
  const int least = recording.layout->variables() + recording.layout->multipliers();
  ConditionsBuilder first(recording, parameters, least);
  if (first.inputs_needed() == least) return first.finish(poll);
  return ConditionsBuilder(recording, parameters, first.inputs_needed()).finish(poll);
}

}  // namespace gne
