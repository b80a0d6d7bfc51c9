#include "analysis/stages/followers.h"

#include "methods/first_order.h"
#include "problem/numerical_model.h"
#include "problem/starts.h"
#include "problem/traced_model.h"
#include "solve/recorded_game.h"

namespace gne {

namespace {

// Without one graph for all points, dependence is looked for at this many pairs of points.
constexpr int kDependenceTrials = 12;

void append(std::vector<int>& list, Range range) {
  for (int k = range.first; k < range.end(); ++k) list.push_back(k);
}

}  // namespace

Followers::Followers(Model& whole, Functions& plain, const Flags& is_first, const Vector& x,
                     const Poll& poll)
    : Functions(nullptr), whole_(whole), plain_(plain), poll_(poll) {
  const Layout& game = whole.layout();
  for (int variable = 0; variable < game.variables(); ++variable) {
    (is_first[variable] != 0 ? choices_ : variables_).push_back(variable);
    std::vector<int>& owners = is_first[variable] != 0 ? leaders_ : players_;
    const int owner = game.owner_of_variable(variable);
    if (owner >= 0 && (owners.empty() || owners.back() != owner)) owners.push_back(owner);
  }
  lay_out(find_followed_rows(x));

  const auto count = static_cast<int>(whole.parameters().size());
  int next = 0;
  places_.resize(game.variables() + count);
  for (const int variable : variables_) places_[variable] = next++;
  for (int k = 0; k < count; ++k) places_[game.variables() + k] = next++;
  for (const int variable : choices_) places_[variable] = next++;

  Vector parameters(count + static_cast<Index>(choices_.size()));
  parameters.head(count) = whole.parameters();
  parameters.tail(parameters.size() - count) = entries_at(x, choices_);
  Functions& functions = *this;
  if (SharedCompiled compiled = compile_at(x)) {
    const Tracer tracer = [this](ConstVectorRef at) {
      return compile_at(whole_x(at, parameters_));
    };
    model_ = std::make_unique<TracedModel>(std::move(compiled), functions, tracer, poll);
  } else {
    model_ = std::make_unique<NumericalModel>(functions, poll);
  }
  model_->set_parameters(parameters);
}

std::vector<int> Followers::choices_of(int leader) const {
  const Range own = whole_.layout().variables_of(leader);
  return {std::lower_bound(choices_.begin(), choices_.end(), own.first),
          std::lower_bound(choices_.begin(), choices_.end(), own.end())};
}

// For each row, whether it belongs to the second stage. A player of one stage has its rows there.
// Any other row does if it depends on the second stage's variables. One that is missed becomes the
// leaders' to meet, so it still holds at the answer.
Flags Followers::find_followed_rows(const Vector& x) const {
  const Layout& game = whole_.layout();
  Flags result(game.rows(), 0);
  std::vector<int> open;
  for (int row = 0; row < game.rows(); ++row) {
    const int owner = game.owner_of_row(row);
    const bool follows = std::binary_search(players_.begin(), players_.end(), owner);
    if (owner < 0 || (follows && !choices_of(owner).empty())) {
      open.push_back(row);
    } else {
      result[row] = follows ? 1 : 0;
    }
  }
  if (open.empty()) return result;
  const SharedCompiled compiled = recording_at(whole_, x, whole_.parameters());
  if (compiled) {
    const Graph& graph = compiled->recording.graph;
    Flags depends(graph.size(), 0);
    for (const int variable : variables_) depends[Graph::input(variable).node] = 1;
    for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
      graph.for_each_operand(id, [&](NodeId operand) { depends[id] |= depends[operand]; });
    }
    for (const int row : open) result[row] = depends[compiled->recording.rows[row].node];
    if (!compiled->branches_on_variables) return result;
  }
  const auto rows_at = [&](const Vector& point) -> Eigen::ArrayXd {
    Vector costs = Vector::Zero(game.players());
    Vector rows = Vector::Zero(game.rows_and_conditions());
    plain_.Functions::evaluate_all(point, costs, rows);
    return rows;
  };
  const Vector unit = sizes_of(x);
  for (int trial = 0; trial < kDependenceTrials; ++trial) {
    Vector point = trial % 2 == 0 ? x : spread_start(game, x, unit, kDependenceTrials + trial);
    point = game.nearest_whole(point);
    const Eigen::ArrayXd before = rows_at(point);
    set_entries(point, variables_, part_of(spread_start(game, x, unit, trial)));
    const Eigen::ArrayXd change = (rows_at(point) - before).abs();
    for (const int row : open) result[row] |= change[row] > 0 ? 1 : 0;
  }
  return result;
}

void Followers::lay_out(const Flags& is_followed) {
  const Layout& game = whole_.layout();
  auto layout = std::make_shared<Layout>();
  std::vector<int> equalities;
  std::vector<int> costates;
  const auto append_followed = [&is_followed](std::vector<int>& list, Range rows) {
    for (int row = rows.first; row < rows.end(); ++row) {
      if (is_followed[row] != 0) list.push_back(row);
    }
  };
  layout->costate_start = {0};
  for (const int player : players_) {
    append_followed(rows_, game.inequalities_of(player));
    append_followed(equalities, game.equalities_of(player));
    append(costates, game.costates_of(player));
    layout->variable_start.push_back(layout->owned() + game.variables_of(player).size -
                                     static_cast<int>(choices_of(player).size()));
    layout->inequality_start.push_back(static_cast<int>(rows_.size()));
    layout->equality_start.push_back(static_cast<int>(equalities.size()));
    layout->costate_start.push_back(static_cast<int>(costates.size()));
  }
  rows_.insert(rows_.end(), equalities.begin(), equalities.end());
  for (int k = 0; k < game.shared().size; ++k) {
    if (is_followed[game.shared().first + k] == 0) continue;
    rows_.push_back(game.shared().first + k);
    ++(k < game.shared_inequalities ? layout->shared_inequalities : layout->shared_equalities);
  }
  unknowns_ = variables_;
  for (const int row : rows_) unknowns_.push_back(game.variables() + row);
  for (const int costate : costates) {
    unknowns_.push_back(game.variables() + game.rows() + costate);
    layout->states.push_back(game.states[costate] - static_cast<int>(choices_.size()));
  }
  if (costates.empty()) layout->costate_start.clear();
  append(rows_, {game.rows(), game.unowned});
  layout->unowned = game.unowned;
  layout->lower = part_of(game.lower);
  layout->upper = part_of(game.upper);
  if (game.start.size() > 0) layout->start = part_of(game.start);
  layout->weights = entries_at(game.weights, players_);
  layout_ = std::move(layout);
}

Vector Followers::whole_x(ConstVectorRef replies, ConstVectorRef parameters) const {
  Vector x(whole_.variables());
  set_entries(x, variables_, replies.head(layout().variables()));
  set_entries(x, choices_, parameters.tail(static_cast<Index>(choices_.size())));
  return x;
}

// The players' costs and then the rows, on the branch of the whole game's x.
std::optional<RecordedFunction> Followers::record_at(const Vector& x,
                                                     const std::vector<int>& players,
                                                     const std::vector<int>& rows) {
  const SharedCompiled compiled = recording_at(whole_, x, Vector(whole_.parameters()));
  if (!compiled) return std::nullopt;
  Terms values;
  for (const int player : players) values.push_back(compiled->recording.costs[player]);
  for (const int row : rows) values.push_back(compiled->recording.rows[row]);
  RecordedFunction function = function_of(compiled->recording, std::move(values));
  for (int& source : function.sources) source = source < 0 ? -1 : places_[source];
  return function;
}

SharedCompiled Followers::compile_at(const Vector& x) {
  std::optional<RecordedFunction> function = record_at(x, players_, rows_);
  if (!function) return nullptr;
  Recording recording;
  recording.layout = layout_;
  recording.graph = Graph(static_cast<int>(places_.size()));
  RecordedFunction image = substituted(*function, inputs_of(recording.graph), recording.graph);
  const auto first_row = image.values.begin() + layout().players();
  recording.costs.assign(image.values.begin(), first_row);
  recording.rows.assign(first_row, image.values.end());
  recording.guards = std::move(image.guards);
  return compile(std::move(recording), poll_);
}

LeaderProblem Followers::problem_of(const std::vector<int>& leaders) {
  const Layout& game = whole_.layout();
  LeaderProblem problem;
  std::vector<int> variables;
  std::vector<int> equalities;
  const auto append_led = [&](Range rows) {
    for (int row = rows.first; row < rows.end(); ++row) {
      if (std::binary_search(rows_.begin(), rows_.end(), row)) continue;
      (game.is_equality(row) ? equalities : problem.rows).push_back(row);
    }
  };
  for (const int leader : leaders) {
    for (const int variable : choices_of(leader)) variables.push_back(variable);
    append_led(game.inequalities_of(leader));
    append_led(game.equalities_of(leader));
  }
  append_led(game.shared());
  problem.inequalities = static_cast<Index>(problem.rows.size());
  problem.rows.insert(problem.rows.end(), equalities.begin(), equalities.end());
  problem.free = {{}, entries_at(game.lower, variables), entries_at(game.upper, variables)};
  for (const int variable : variables) {
    problem.free.positions.push_back(places_[variable] - layout().variables());
    if (game.has_integers()) problem.free.integer.push_back(game.is_integer(variable) ? 1 : 0);
  }

  problem.quantities.function = [this, &game, leaders, rows = problem.rows](
                                    const Vector& replies, const Vector& parameters) {
    const Vector x = whole_x(replies, parameters);
    Vector values(leaders.size() + rows.size());
    Vector all_rows(game.rows_and_conditions());
    Index next = 0;
    for (const int leader : leaders) {
      Vector binding(game.rows_binding(leader));
      values[next++] = plain_.evaluate(x, leader, binding);
      for (int k = 0; k < binding.size(); ++k) all_rows[game.row_binding(leader, k)] = binding[k];
    }
    values.tail(values.size() - next) = entries_at(all_rows, rows);
    return values;
  };
  problem.quantities.record = [this, leaders, rows = problem.rows](const Vector& replies,
                                                                   const Vector& parameters) {
    return record_at(whole_x(replies, parameters), leaders, rows);
  };
  return problem;
}

namespace {

// Whether no equation differs between two points by more than `share` of its size.
bool have_like_equations(Model& game, const Vector& x, const Vector& moved, double share) {
  Vector before;
  Point after{game.unknowns_at(moved), {}};
  game.residual(game.unknowns_at(x), before);
  if (!game.residual(after.z, after.f)) return false;
  FirstOrderTest test;
  test.measure(game, after, game.jacobian());
  const auto sizes = test.sizes().array();
  return (sizes == 0 || (before - after.f).array().abs() <= share * sizes).all();
}

}  // namespace

void Followers::put_on_bounds(Solution& solution) const {
  constexpr double kNearBound = 1e-9;
  constexpr double kMostAsymmetry = 8;
  const Layout& layout = whole_.layout();
  const Eigen::ArrayXd x = solution.point.z.head(layout.variables());
  const double reach = kNearBound * x.abs().maxCoeff();
  Vector moved = solution.point.z;
  moved.head(x.size()) =
      (x - layout.lower.array() <= reach)
          .select(layout.lower, (layout.upper.array() - x <= reach).select(layout.upper, x));
  for (int j = 0; j < x.size(); ++j) moved[j] = layout.is_integer(j) ? x[j] : moved[j];
  if (moved == solution.point.z) return;
  if (!have_like_equations(whole_, solution.point.z, moved, kNearBound)) return;
  const auto costs_at = [&](const Vector& point) -> Eigen::ArrayXd {
    Vector costs(layout.players());
    Vector rows(layout.rows_and_conditions());
    plain_.Functions::evaluate_all(point, costs, rows);
    return costs;
  };
  // A choice may keep off its bound because a cost jumps there, which no equation shows. A cost
  // that does not jump changes about as much on the same step inward.
  const Eigen::ArrayXd here = costs_at(x);
  const Eigen::ArrayXd there = costs_at(moved.head(x.size()));
  const Eigen::ArrayXd inward = costs_at(2 * x - moved.head(x.size()).array());
  const Eigen::ArrayXd allowed = kMostAsymmetry * (inward - here).abs() + kNearBound * here.abs();
  if (!((there - here).abs() <= allowed).all()) return;
  solution.point.z = moved;
  solution.costs = there;
}

Solution Followers::whole_solution(const Solution& replies) const {
  Solution solution = replies;
  solution.stability = Stability::kUnknown;
  solution.point = {Vector::Zero(whole_.size()), Vector::Zero(whole_.size())};
  solution.point.z.head(whole_.variables()) = whole_x(replies.point.z, parameters_);
  set_entries(solution.point.z, unknowns_, replies.point.z);
  set_entries(solution.point.f, unknowns_, replies.point.f);
  solution.costs.setZero(whole_.layout().players());
  set_entries(solution.costs, players_, replies.costs);
  for (Unproved& unproved : solution.unproved) {
    if (unproved.player != kEveryPlayer) unproved.player = players_[unproved.player];
  }
  if (replies.player >= 0) solution.player = players_[replies.player];
  if (replies.worst >= 0) solution.worst = unknowns_[replies.worst];
  return solution;
}

double Followers::evaluate(ConstVectorRef x, int player, VectorRef rows) {
  const Layout& game = whole_.layout();
  Vector binding(game.rows_binding(players_[player]));
  const double cost = plain_.evaluate(whole_x(x, parameters_), players_[player], binding);
  // The rows that bind it here are some of those, in the same order.
  for (int k = 0, next = 0; k < rows.size(); ++k) {
    while (game.row_binding(players_[player], next) != rows_[layout().row_binding(player, k)])
      ++next;
    rows[k] = binding[next];
  }
  return cost;
}

void Followers::evaluate_conditions(ConstVectorRef x, VectorRef conditions) {
  plain_.evaluate_conditions(whole_x(x, parameters_), conditions);
}

void Followers::evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows) {
  Vector all_costs = Vector::Zero(whole_.layout().players());
  Vector all_rows = Vector::Zero(whole_.layout().rows_and_conditions());
  set_entries(all_costs, players_, costs);
  set_entries(all_rows, rows_, rows);
  plain_.evaluate_all(whole_x(x, parameters_), all_costs, all_rows);
  costs = entries_at(all_costs, players_);
  rows = entries_at(all_rows, rows_);
}

}  // namespace gne
