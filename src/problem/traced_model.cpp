#include "problem/traced_model.h"

#include <utility>

#include "core/spread.h"
#include "graph/simplify.h"
#include "problem/restrictions.h"

namespace gne {

namespace {

constexpr Index kRememberedSlots = 4000000;
constexpr std::size_t kRememberedBranches = 32;
constexpr Index kManyDerivatives = 50000;
// In a smaller graph, the proofs tend to be over before a thread has started.
constexpr double kLeastThreadedOperations = 2000;
// R and the graph round differently, and R's own special functions are not exact.
constexpr double kAgreement = 1e-10;
constexpr double kRoundingMargin = 1e3;

bool is_near_zero(Term term, const NodeValues& values, const NodeValues& errors) {
  return std::abs(values[term.node]) <= 1e-6 / kEpsilon * errors[term.node];
}

}  // namespace

TracedModel::TracedModel(SharedCompiled game, Functions& plain, Tracer tracer, const Poll& poll)
    : Model(game->recording.layout, game->relaxed_kinks, kExactDerivatives),
      first_(std::move(game)),
      plain_(plain),
      tracer_(std::move(tracer)),
      poll_(poll) {
  select(first_);
}

void TracedModel::reset(int threads) {
  threads_ = threads;
  later_.clear();
  select(first_);
}

void TracedModel::select(SharedCompiled game) {
  if (game == game_) return;
  game_ = std::move(game);
  game_->program.prepare(memory_);
  jacobian_.pattern = game_->program.jacobian_pattern();
  fixed_stage_done_ = false;
}

void TracedModel::set_parameters(ConstVectorRef parameters) {
  Model::set_parameters(parameters);
  plain_.set_parameters(parameters);
  fixed_stage_done_ = false;
}

Eigen::Ref<const Vector> TracedModel::run(Stage stage) {
  game_->program.run(stage, memory_, threads_);
  return game_->program.outputs(stage, memory_);
}

bool TracedModel::run_on_current_branch(const Vector& z) {
  if (!fixed_stage_done_) {
    memory_.values.segment(1 + game_->recording.first_parameter(), parameters_.size()) =
        parameters_;
    run(Stage::kFixed);
    fixed_stage_done_ = true;
    jacobian_done_ = false;
  }
  jacobian_done_ = jacobian_done_ && game_->program.has_constant_jacobian();
  memory_.values.segment(1, size()) = z;
  run(Stage::kResidual);
  run(Stage::kGuard);
  return guards_hold();
}

bool TracedModel::guards_hold() const {
  const auto guards = game_->program.outputs(Stage::kGuard, memory_);
  for (Index k = 0; k < guards.size(); ++k) {
    if ((class_of(guards[k]) & game_->recording.guards.allowed[k]) == 0) return false;
  }
  return true;
}

bool TracedModel::run_on_any_branch(const Vector& z) {
  if (run_on_current_branch(z)) return true;
  const SharedCompiled tried = game_;
  const auto holds = [&](const SharedCompiled& game) {
    if (game == tried) return false;
    select(game);
    return run_on_current_branch(z);
  };
  if (holds(first_) || std::any_of(later_.begin(), later_.end(), holds)) return true;
  if (!tracer_) return false;
  poll_();
  SharedCompiled fresh = tracer_(z.head(layout().variables()));
  if (!fresh) return false;
  later_.push_front(fresh);
  const auto slots = static_cast<Index>(later_.size()) * fresh->program.slots();
  if (later_.size() > kRememberedBranches || slots > kRememberedSlots) later_.pop_back();
  select(std::move(fresh));
  // At a tie, rounding may fail a guard at the very point where it was recorded.
  run_on_current_branch(z);
  return true;
}

bool TracedModel::evaluate(const Vector& z, Vector& f) {
  resize_large(f, size());
  if (!run_on_any_branch(z)) {
    f.setConstant(kNaN);
    return false;
  }
  f = game_->program.outputs(Stage::kResidual, memory_);
  return std::isfinite(f.sum());
}

bool TracedModel::residual(const Vector& z, Vector& f) {
  ++residual_count_;
  is_limit_ = false;
  if (evaluate(z, f)) return true;
  // On a bound a formula such as x * sqrt(x) may give 0 / 0 although its slope has a limit.
  Vector inside = z;
  for (int j = 0; j < layout().variables(); ++j) {
    const double nudge = std::max(1e-100, 4 * kEpsilon * std::abs(z[j]));
    if (z[j] == lower()[j]) inside[j] = std::min(upper()[j], z[j] + nudge);
    if (z[j] == upper()[j]) inside[j] = std::max(lower()[j], z[j] - nudge);
  }
  if (inside == z) return false;
  point_ = z.head(layout().variables());
  is_limit_ = true;
  // Whether a constraint holds is a question of the point itself.
  const Vector rows = f.segment(layout().variables(), layout().rows());
  evaluate(inside, f);
  auto limits = f.segment(layout().variables(), layout().rows());
  limits = rows.array().isFinite().select(rows, limits);
  return std::isfinite(f.sum());
}

SparseRows& TracedModel::raw_jacobian() {
  if (!jacobian_done_) {
    game_->program.jacobian(memory_, jacobian_.values, threads_);
    jacobian_done_ = true;
  }
  return jacobian_;
}

void TracedModel::costs(Vector& costs) {
  costs = run(Stage::kCost);
  if (!is_limit_) return;
  // F was taken just inside a bound, but a cost is that of the point itself, if it has one.
  const Recording& recording = game_->recording;
  Vector inputs = memory_.values.segment(1, recording.graph.inputs());
  inputs.head(point_.size()) = point_;
  NodeValues values;
  gne::evaluate(recording.graph, inputs, values);
  for (Index player = 0; player < costs.size(); ++player) {
    const double cost = value_of(recording.costs[player], values);
    if (!std::isnan(cost)) costs[player] = cost;
  }
}

std::shared_ptr<const Recording> TracedModel::recording() const {
  if (game_->branches_on_variables || game_->relaxed_kinks > 0) return nullptr;
  return {game_, &game_->recording};
}

bool TracedModel::has_dear_jacobian() const {
  return keeps_jacobian() && !is_affine() && game_->program.derivatives() >= kManyDerivatives;
}

// A player who leaves the recorded branch, like a special function, calls R.
int TracedModel::threads_for_players() const {
  const bool is_large = game_->recording.graph.operations() >= kLeastThreadedOperations;
  const bool calls_r = game_->calls_r || game_->branches_on_variables || !guards_hold();
  return is_large && !calls_r ? threads_ : 1;
}

NodeValues TracedModel::node_values(const Graph& graph) const {
  NodeValues values;
  gne::evaluate(graph, memory_.values.segment(1, graph.inputs()), values);
  return values;
}

Vector TracedModel::noise() {
  const auto& [graph, equations] = game_->residual(poll_);
  const NodeValues errors = rounding_errors(graph, node_values(graph));
  Vector result(size());
  for (Index k = 0; k < size(); ++k) result[k] = 4 * std::abs(value_of(equations[k], errors));
  return result;
}

bool TracedModel::near_switch() {
  if (is_analytic()) return false;
  const NodeValues values = node_values(game_->recording.graph);
  const NodeValues errors = rounding_errors(game_->recording.graph, values);
  const auto near = [&](Term term) { return is_near_zero(term, values, errors); };
  const Terms& guards = game_->recording.guards.terms;
  return std::any_of(guards.begin(), guards.end(), near) ||
         std::any_of(game_->kinks.begin(), game_->kinks.end(), near);
}

// Where terms vanish or cancel in the graph, R may still round. So the bound is the larger of
// those here and at a point where no variable is small.
void TracedModel::widen_errors(const Graph& graph, NodeValues& errors) const {
  NodeValues values;
  Vector inputs = memory_.values.segment(1, graph.inputs());
  const double reach = inputs.head(layout().variables()).cwiseAbs().maxCoeff();
  for (int j = 0; j < layout().variables(); ++j) {
    inputs[j] = within_reach(patternless(j), inputs[j], reach / 10, lower()[j], upper()[j]);
  }
  gne::evaluate(graph, inputs, values);
  const NodeValues elsewhere = rounding_errors(graph, values);
  for (NodeId id = 0; id < graph.size(); ++id)
    errors[id] = std::max({errors[id], elsewhere[id],
                           kEpsilon * std::abs(std::isfinite(values[id]) ? values[id] : 0)});
}

// Values that the user's functions leave undefined are not compared.
bool TracedModel::plain_values_match(const Vector& costs, const Vector& rows,
                                     const Vector& plain_costs, const Vector& plain_rows) const {
  Terms doubtful;
  std::vector<double> gaps;
  const auto compare = [&](const Terms& terms, const Vector& ours, const Vector& theirs) {
    for (Index k = 0; k < ours.size(); ++k) {
      // A value that underflows loses its digits.
      const double gap = std::abs(ours[k] - theirs[k]) - kAgreement * std::abs(theirs[k]) -
                         std::numeric_limits<double>::min();
      if (!std::isfinite(theirs[k]) || gap <= 0) continue;
      doubtful.push_back(terms[k]);
      gaps.push_back(gap);
    }
  };
  compare(game_->recording.costs, costs, plain_costs);
  compare(game_->recording.rows, rows, plain_rows);
  if (doubtful.empty()) return true;
  // Among a million values a few are near 0 by chance, so only their nodes are evaluated.
  const Graph graph = copy_used(game_->recording.graph, doubtful);
  NodeValues errors = rounding_errors(graph, node_values(graph));
  const auto is_rounding = [&] {
    return std::equal(gaps.begin(), gaps.end(), doubtful.begin(), [&](double gap, Term term) {
      return gap <= kRoundingMargin * std::abs(value_of(term, errors));
    });
  };
  if (is_rounding()) return true;
  widen_errors(graph, errors);
  return is_rounding();
}

Agreement TracedModel::compare_at(ConstVectorRef x) {
  if (!run_on_current_branch(unknowns_at(x))) return Agreement::kPartial;
  const Vector rows = layout().row_values(game_->program.outputs(Stage::kResidual, memory_));
  Vector ours;
  costs(ours);
  plain_costs_ = ours;
  plain_rows_ = rows;
  plain_.evaluate_all(x, plain_costs_, plain_rows_);
  if (!plain_values_match(ours, rows, plain_costs_, plain_rows_)) return Agreement::kDiffers;
  return plain_costs_.allFinite() && plain_rows_.allFinite() ? Agreement::kWhole
                                                             : Agreement::kPartial;
}

bool TracedModel::confirm(const Vector& f, const Vector& sizes, Vector& costs) {
  const Vector rows = layout().row_values(f);
  plain_costs_ = costs;
  plain_rows_ = rows;
  if (is_limit_) {
    plain_.evaluate_all(point_, plain_costs_, plain_rows_);
  } else {
    plain_.evaluate_all(memory_.values.segment(1, layout().variables()), plain_costs_, plain_rows_);
  }
  const bool is_defined = plain_costs_.allFinite() && plain_rows_.allFinite();
  // Algebra turns 0 * log(x) into 0, so a graph may offer choices that the functions do not. A
  // player may then be best off on the edge of its domain. The functions of a game over time give
  // NaN on purpose where a next state leaves the grid.
  const bool is_allowed = plain_costs_.allFinite() && plain_rows_.head(layout().rows()).allFinite();
  const bool has_values = !is_limit_ && costs.allFinite() && rows.allFinite();
  if (!is_allowed && has_values && !layout().over_time.is_interpolated) {
    throw Untraceable("the functions are undefined at a point where their record is not");
  }
  if (is_defined) {
    // A limit differs from the value on the bound by the nudge, or by its square root.
    const double slack = is_limit_ ? 1e-7 : kAgreement;
    const double floor = is_limit_ ? 1e-20 : 0;
    const auto are_close = [&](const Vector& ours, const Vector& theirs, const Vector& scale) {
      return ((theirs - ours).array().abs() <= slack * scale.array().abs() + floor).all();
    };
    const bool agrees = (are_close(costs, plain_costs_, costs) &&
                         are_close(rows, plain_rows_, layout().row_values(sizes))) ||
                        plain_values_match(costs, rows, plain_costs_, plain_rows_);
    if (!agrees) {
      throw Untraceable("at the answer, the recorded values differ from those of the functions");
    }
  }
  costs.swap(plain_costs_);
  return is_defined;
}

GraphPoint TracedModel::graph_point() const {
  return {game_, memory_.values.segment(1, game_->recording.graph.inputs())};
}

std::unique_ptr<Restrictions> TracedModel::restrict_at(ConstVectorRef x) {
  if (!run_on_any_branch(unknowns_at(x))) return restrict_functions(plain_, x);
  return restrict_recording({game_, &game_->recording},
                            memory_.values.segment(1, game_->recording.graph.inputs()), plain_);
}

std::unique_ptr<Model> TracedModel::relax_kinks() {
  if (game_->kinks.empty() || game_->branches_on_variables || game_->relaxed_kinks > 0) {
    return nullptr;
  }
  auto relaxed = std::make_unique<TracedModel>(compile(game_->recording, poll_, Kinks::kRelaxed),
                                               plain_, Tracer(), poll_);
  relaxed->reset(threads_);
  relaxed->set_parameters(parameters_);
  return relaxed;
}

}  // namespace gne
