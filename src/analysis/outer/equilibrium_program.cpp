#include "analysis/outer/equilibrium_program.h"

#include "graph/reverse_sweep.h"

namespace gne {

namespace {

enum class OwnShape : std::uint8_t { kConstant, kLinear, kCurved };

// How each node depends on some of the inputs.
std::vector<OwnShape> shapes_in(const Graph& graph, const std::vector<int>& inputs) {
  std::vector<OwnShape> shapes(graph.size(), OwnShape::kConstant);
  for (const int input : inputs) shapes[Graph::input(input).node] = OwnShape::kLinear;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    graph.for_each_operand(id,
                           [&](NodeId part) { shapes[id] = std::max(shapes[id], shapes[part]); });
    const Node& node = graph[id];
    if (node.op == Op::kSum || shapes[id] == OwnShape::kConstant) continue;
    const bool is_product = node.op == Op::kProduct || node.op == Op::kGatedProduct;
    const bool is_scaled =
        ((is_product || is_gate(node.op)) && shapes[node.a] == OwnShape::kConstant) ||
        ((is_product || node.op == Op::kQuotient) && shapes[node.b] == OwnShape::kConstant);
    if (!is_scaled) shapes[id] = OwnShape::kCurved;
  }
  return shapes;
}

bool stays_in(ValueClasses allowed, Interval range) {
  const auto allows = [allowed](double value) { return (class_of(value) & allowed) != 0; };
  const double tiny = std::numeric_limits<double>::min();
  const double huge = std::numeric_limits<double>::max();
  // An open end of a range is no value, so only its finite numbers count.
  const Interval finite = range.is_point() ? range : intersection(range, {-huge, huge});
  return !range.is_empty() && allows(finite.lower) && allows(finite.upper) &&
         allows(finite.nearest(0)) && allows(finite.nearest(tiny)) && allows(finite.nearest(-tiny));
}

// The functions of one case, on the branches that they take at the sample.
struct CaseRecording {
  Vector parameters;
  RecordedFunction game;  // the costs, the rows and the conditions
  std::optional<RecordedFunction> quantities;
};

class ProgramBuilder {
 public:
  ProgramBuilder(const EquilibriumMap& map, const std::vector<CaseRecording>& recordings)
      : map_(map), layout_(map.model.layout()), recordings_(recordings) {}

  EquilibriumProgram build(const Goal& goal) {
    lay_out();
    std::vector<Terms> quantities;
    for (const CaseRecording& recording : recordings_) {
      add_game(copy(recording.game, recording.parameters));
      Terms& values = quantities.emplace_back();
      for (const int unknown : map_.quantities.unknowns) values.push_back(input(unknown));
      if (recording.quantities) {
        const Terms more = copy(*recording.quantities, recording.parameters);
        values.insert(values.end(), more.begin(), more.end());
      }
      first_ += program_.unknowns;
    }
    goal.express(quantities, problem());
    for (const ProgramPlayer& player : program_.players) {
      if (!is_settled_at_whole_vertex(player)) continue;
      for (const int variable : player.variables) program_.integer[variable] = 1;
    }
    const NodeRanges ranges = find_ranges(graph(), problem().box);
    for (std::size_t k = 0; k < guards_.terms.size(); ++k) {
      program_.is_exact =
          program_.is_exact && stays_in(guards_.allowed[k], range_of(guards_.terms[k], ranges));
    }
    return std::move(program_);
  }

 private:
  Minimisation& problem() { return program_.problem; }
  Graph& graph() { return problem().graph; }
  Term input(int unknown) const { return Graph::input(first_ + unknown); }

  // A graph's inputs are fixed before its nodes, so each player gets room for a weight and for a
  // share of each kink that it moves. What it does not use stays at 0.
  void lay_out() {
    const FreeParameters& free = map_.free;
    program_.free = free.size();
    program_.unknowns = layout_.variables() + layout_.multipliers();
    program_.game_variables = layout_.variables();
    program_.cases = static_cast<int>(recordings_.size());
    Box& box = problem().box;
    for (int k = 0; k < free.size(); ++k) box.push_back({free.lower[k], free.upper[k]});
    first_ = free.size();
    int extras = 0;
    for (const CaseRecording& recording : recordings_) {
      for (int k = 0; k < program_.unknowns; ++k) {
        box.push_back({map_.model.lower()[k], map_.model.upper()[k]});
      }
      const Graph& source = recording.game.graph;
      for (int player = 0; player < layout_.players(); ++player) {
        extras += layout_.rows_binding(player) > 0 ? 1 : 0;
        program_.reply_size = std::max(program_.reply_size, layout_.variables_moved(player));
        if (!source.has(is_switch)) continue;
        const std::vector<OwnShape> shapes = shapes_in(source, layout_.moved_by(player));
        for (NodeId id = source.inputs() + 1; id < source.size(); ++id) {
          extras += is_switch(source[id].op) && shapes[id] == OwnShape::kCurved ? 1 : 0;
        }
      }
    }
    next_extra_ = static_cast<int>(box.size());
    program_.first_reply = next_extra_ + extras;
    box.resize(program_.first_reply + kReplySlots * program_.reply_size);
    program_.integer = free.integer;
    program_.integer.resize(box.size(), 0);
    graph() = Graph(static_cast<int>(box.size()));
  }

  // The values of `function` in the program's graph, for the case in hand.
  Terms copy(const RecordedFunction& function, const Vector& parameters) {
    const int variables = layout_.variables();
    Terms places;
    for (int j = 0; j < variables; ++j) places.push_back(input(j));
    for (Index k = 0; k < parameters.size(); ++k) places.push_back(constant(parameters[k]));
    for (int k = 0; k < map_.free.size(); ++k) {
      places[variables + map_.free.positions[k]] = Graph::input(k);
    }
    RecordedFunction image = substituted(function, places, graph());
    for (std::size_t k = 0; k < image.guards.terms.size(); ++k) {
      if (image.guards.terms[k].is_constant()) continue;
      guards_.terms.push_back(image.guards.terms[k]);
      guards_.allowed.push_back(image.guards.allowed[k]);
    }
    return image.values;
  }

  void add_pair(int variable, Interval bounds, Term row, bool is_derivative) {
    program_.pairs.push_back({variable, bounds, problem().row_count(), is_derivative});
    problem().rows.push_back(row);
    problem().limits.push_back(kWholeLine);
  }

  void pair_unknown(int unknown, Term row, bool is_derivative) {
    add_pair(first_ + unknown, {map_.model.lower()[unknown], map_.model.upper()[unknown]}, row,
             is_derivative);
  }

  void add_game(const Terms& values) {
    const Term* rows = values.data() + layout_.players();
    for (int row = 0; row < layout_.rows(); ++row) {
      pair_unknown(layout_.variables() + row, -1 * rows[row], false);
    }
    for (int j = layout_.owned(); j < layout_.variables(); ++j) {
      pair_unknown(j, rows[layout_.row_of_condition(j)], false);
    }
    for (int player = 0; player < layout_.players(); ++player) {
      ProgramPlayer& own = program_.players.emplace_back();
      for (const int variable : layout_.moved_by(player))
        own.variables.push_back(first_ + variable);
      own.cost = values[player];
      for (int k = 0; k < layout_.rows_binding(player); ++k) {
        const int row = layout_.row_binding(player, k);
        own.rows.push_back(rows[row]);
        own.limits.push_back(layout_.is_equality(row) ? Interval{} : -kNonNegative);
      }
      add_conditions(player, own);
    }
  }

  // Gives each kink that the player moves a share. Nothing if the player can make a function jump.
  std::optional<KinkInputs> share_kinks(const ProgramPlayer& own,
                                        const std::vector<OwnShape>& shapes) {
    Terms roots = own.rows;
    roots.push_back(own.cost);
    const std::vector<bool> live = find_live(graph(), roots);
    std::vector<NodeId> kinks;
    for (NodeId id = graph().inputs() + 1; id < graph().size(); ++id) {
      const Node& node = graph()[id];
      if (!live[id] || shapes[id] == OwnShape::kConstant) continue;
      if (is_gate(node.op) && shapes[node.a] != OwnShape::kConstant) return std::nullopt;
      if (is_kink(node.op)) kinks.push_back(id);
    }
    KinkInputs shares;
    for (const NodeId id : kinks) {
      const int share = next_extra_++;
      problem().box[share] = {0, 1};
      shares[id] = Graph::input(share);
      program_.shares.push_back(static_cast<int>(program_.pairs.size()));
      add_pair(share, {0, 1}, -1 * switch_of(graph(), id), true);
    }
    return shares;
  }

  // Among several players a shared row has one price, which is what makes the equilibrium the one
  // that is sought. So it counts as part of the cost.
  int own_rows(int player) const {
    return layout_.rows_binding(player) - (layout_.players() > 1 ? layout_.shared().size : 0);
  }

  // The weight of the cost: 1, unless some own row is curved.
  Term weigh_cost(int player, const ProgramPlayer& own, const std::vector<OwnShape>& shapes) {
    EquilibriumProgram::CostWeight weight{next_extra_, {}, {}, {}};
    Terms total{constant(-1), Graph::input(weight.variable)};
    for (int k = 0; k < own_rows(player); ++k) {
      const int multiplier = first_ + layout_.multiplier_binding(player, k);
      weight.multipliers.push_back(multiplier);
      if (shapes[own.rows[k].node] != OwnShape::kCurved) continue;
      const bool is_equality = own.limits[k].is_point();
      (is_equality ? weight.equalities : weight.inequalities).push_back(multiplier);
      problem().box[multiplier] = {is_equality ? -1.0 : 0.0, 1};
      const Term price = Graph::input(multiplier);
      total.push_back(is_equality ? graph().apply(Op::kSquare, price) : price);
    }
    if (total.size() == 2) return constant(1);
    problem().box[next_extra_++] = {0, 1};
    problem().rows.push_back(graph().sum(total));
    problem().limits.emplace_back();
    program_.weights.push_back(std::move(weight));
    return Graph::input(program_.weights.back().variable);
  }

  void add_conditions(int player, const ProgramPlayer& own) {
    const std::vector<OwnShape> shapes = shapes_in(graph(), own.variables);
    const std::optional<KinkInputs> shares = share_kinks(own, shapes);
    if (!shares) return;
    const Term weight = weigh_cost(player, own, shapes);
    const auto moves = [&shapes](NodeId id) { return shapes[id] != OwnShape::kConstant; };
    ReverseSweep sweep(graph(), &*shares);
    // The gradient in the moved variables of the rows from `first` to `end`, at their prices.
    const auto gradient_of = [&](int first, int end) {
      for (int k = first; k < end; ++k) {
        const Term price = input(layout_.multiplier_binding(player, k));
        sweep.seed(own.rows[k], (1 / layout_.weight_binding(player, k)) * price);
      }
      Terms gradient(own.variables.size());
      for (const Partial& partial : sweep.run(moves, [](const Partial&) { return false; })) {
        gradient[layout_.place_among_moved(player, partial.node - 1 - first_)] = partial.value;
      }
      return gradient;
    };
    sweep.seed(own.cost);
    const Terms of_cost = gradient_of(own_rows(player), layout_.rows_binding(player));
    const Terms of_rows = gradient_of(0, own_rows(player));
    for (int k = 0; k < layout_.variables_moved(player); ++k) {
      pair_unknown(layout_.stationarity_of(player, k),
                   graph().add(graph().multiply(weight, of_cost[k]), of_rows[k]), true);
    }
  }

  // A player with a linear cost is indifferent over a face of its polytope. If the goal is linear
  // there too, and nobody else cares, some vertex is best. Under whole bounds and at most a whole
  // limit on their sum, as for probabilities, every vertex is whole.
  bool is_settled_at_whole_vertex(const ProgramPlayer& player) {
    const auto is_whole = [](double value) { return value == std::round(value); };
    const auto has_whole_bounds = [&](int j) {
      const Interval range = problem().box[j];
      return std::isfinite(range.lower) && is_whole(range.lower) && is_whole(range.upper);
    };
    const std::vector<int>& own = player.variables;
    if (player.rows.size() > 1 || !std::all_of(own.begin(), own.end(), has_whole_bounds))
      return false;
    const std::vector<OwnShape> shapes = shapes_in(graph(), own);
    const auto is_unmoved = [&](Term term) { return shapes[term.node] == OwnShape::kConstant; };
    const auto is_unmoved_or_own = [&](Term row) {
      return is_unmoved(row) || (!player.rows.empty() && row.node == player.rows[0].node);
    };
    const Terms& rows = problem().rows;
    if (std::max(shapes[player.cost.node], shapes[problem().cost.node]) == OwnShape::kCurved ||
        std::count_if(rows.begin(), rows.end(), std::not_fn(is_unmoved)) >
            static_cast<Index>(player.rows.size()) ||
        !std::all_of(rows.begin(), rows.end(), is_unmoved_or_own)) {
      return false;
    }
    for (const ProgramPlayer& other : program_.players) {
      const bool cares =
          !is_unmoved(other.cost) || !std::all_of(other.rows.begin(), other.rows.end(), is_unmoved);
      if (&other != &player && cares) return false;
    }
    if (player.rows.empty()) return true;
    const Terms parts = summands(graph(), player.rows[0]);
    return std::all_of(parts.begin(), parts.end(), [&](Term part) {
      const double ratio = part.weight / parts.back().weight;
      return part.is_constant() ? is_whole(ratio)
                                : part.node <= graph().inputs() && !is_unmoved(part) && ratio == 1;
    });
  }

  const EquilibriumMap& map_;
  const Layout& layout_;
  const std::vector<CaseRecording>& recordings_;
  EquilibriumProgram program_;
  Guards guards_;
  int first_ = 0;  // the first variable of the case in hand
  int next_extra_ = 0;
};

}  // namespace

Vector EquilibriumProgram::point_of(const Sample& sample) const {
  Vector point = Vector::Zero(problem.variables());
  point.head(free) = sample.at;
  for (Index which = 0; which < cases; ++which) {
    const Vector& z = sample.equilibria[which].z;
    point.segment(free + which * unknowns, z.size()) = z.array().isFinite().select(z, 0);
  }
  for (const CostWeight& weight : weights) {
    const double linear = 1 + entries_at(point, weight.inequalities).sum();
    const double square = entries_at(point, weight.equalities).squaredNorm();
    point[weight.variable] = 2 / (linear + std::sqrt(linear * linear + 4 * square));
    for (const int multiplier : weight.multipliers) point[multiplier] *= point[weight.variable];
  }
  if (shares.empty()) return point;
  NodeValues values;
  evaluate(problem.graph, point, values);
  for (const int share : shares) {
    const double side = -value_of(problem.rows[pairs[share].row], values);
    point[pairs[share].variable] = side == 0 ? 0.5 : (side > 0 ? 1 : 0);
  }
  return point;
}

Vector EquilibriumProgram::unknowns_at(Vector point, Index which) const {
  for (const CostWeight& weight : weights) {
    const double scale = point[weight.variable] > 1e-9 ? 1 / point[weight.variable] : 0;
    for (const int multiplier : weight.multipliers) point[multiplier] *= scale;
  }
  return point.segment(free + which * unknowns, unknowns);
}

std::optional<EquilibriumProgram> equilibrium_program(EquilibriumMap& map, const Cases& cases,
                                                      const Goal& goal, const Sample& near) {
  std::vector<CaseRecording> recordings(near.equilibria.size());
  for (Index which = 0; which < static_cast<Index>(recordings.size()); ++which) {
    CaseRecording& recording = recordings[which];
    recording.parameters = cases.parameters(map, near.at, which);
    const Vector x = near.equilibria[which].z.head(map.model.variables());
    const auto game = recording_at(map.model, x, recording.parameters);
    if (!game) return std::nullopt;
    Terms values = game->recording.costs;
    values.insert(values.end(), game->recording.rows.begin(), game->recording.rows.end());
    recording.game = function_of(game->recording, std::move(values));
    if (!map.quantities.function) continue;
    if (map.quantities.record)
      recording.quantities = map.quantities.record(x, recording.parameters);
    if (!recording.quantities) return std::nullopt;
    const auto count = recording.quantities->values.size() + map.quantities.unknowns.size();
    if (static_cast<Index>(count) != map.values(near.equilibria[which].z).size()) {
      return std::nullopt;
    }
  }
  return ProgramBuilder(map, recordings).build(goal);
}

}  // namespace gne
