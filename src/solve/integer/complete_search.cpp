#include "solve/integer/complete_search.h"

#include "problem/starts.h"
#include "solve/complete/linear_list.h"

namespace gne {

namespace {

constexpr std::size_t kRememberedReplies = 24;
constexpr double kLongestStretch = 1e9;
constexpr int kMostLearnedMoves = 200;
constexpr double kWorkOfCall = 1e4;     // of the user's functions
constexpr double kWorkOfListing = 2e3;  // for each pair of unknowns
// A gain that is this share of the costs is plain without a closer look.
constexpr double kPlainGain = 1e-6;

// The rounding error of each cost, at a profile with no small entry.
Vector cost_noise(ProfileJudge& judge) {
  const Layout& layout = judge.layout();
  Vector noise = Vector::Zero(layout.players());
  if (judge.recorded() == nullptr) return noise;
  Vector x(layout.variables());
  for (int j = 0; j < x.size(); ++j) {
    const Interval range{layout.lower[j], layout.upper[j]};
    x[j] = range.nearest(range.nearest(0) + (range.upper >= -range.lower ? 3 : -3));
  }
  const SharedCompiled game = judge.game().traced->compiled_at(x);
  if (!game) return noise;
  const NodeValues errors = rounding_errors_at(game->recording, judge.game().model.parameters(), x);
  for (int player = 0; player < layout.players(); ++player) {
    const double error = std::abs(value_of(game->recording.costs[player], errors));
    if (std::isfinite(error)) noise[player] = error;
  }
  return noise;
}

}  // namespace

CompleteSearch::CompleteSearch(ProfileJudge& judge, std::size_t samples)
    : judge_(judge),
      samples_(samples),
      noise_(cost_noise(judge)),
      rules_(
          judge.recorded() == nullptr
              ? nullptr
              : std::make_unique<MoveRules>(judge.recorded()->recording(), noise_, judge.poll())),
      profiles_(judge.layout(), rules_.get()) {}

// Whether a reply that beat another profile beats this one too, by so much that it cannot be the
// nearest to an equilibrium.
bool CompleteSearch::is_refuted(const Vector& x) {
  const Layout& layout = judge_.layout();
  RecordedFunctions* recorded = judge_.recorded();
  Functions& functions = recorded != nullptr ? *recorded : judge_.game().plain;
  const double work = recorded != nullptr ? 5.0 * recorded->recording().graph.size() : kWorkOfCall;
  Vector costs = Vector::Constant(layout.players(), kNaN);
  for (auto reply = replies_.begin(); reply != replies_.end(); ++reply) {
    const auto& [player, choice] = *reply;
    Vector moved = x;
    moved.segment(layout.variable_start[player], choice.size()) = choice;
    Vector rows(layout.rows_binding(player));
    judge_.work += work;
    if (std::isnan(costs[player])) costs[player] = functions.evaluate(x, player, rows);
    const double gain = costs[player] - functions.evaluate(moved, player, rows);
    bool refutes = gain > kPlainGain * std::abs(costs[player]) + noise_[player] &&
                   (gain >= judge_.nearest().regret || components_ > 0);
    for (int k = 0; refutes && k < rows.size(); ++k) {
      refutes =
          !std::isnan(rows[k]) && layout.violation(layout.row_binding(player, k), rows[k]) == 0;
    }
    if (refutes) {
      std::rotate(replies_.begin(), reply, reply + 1);
      return true;
    }
  }
  return false;
}

void CompleteSearch::remember(int player, const Vector& x, const Vector& reply) {
  const Range own = judge_.layout().variables_of(player);
  replies_.emplace_front(player, reply.segment(own.first, own.size));
  if (replies_.size() > kRememberedReplies) replies_.pop_back();
  if (!rules_ || judge_.is_mixed() || learned_moves_ == kMostLearnedMoves) return;
  std::vector<Coefficient> step;
  for (int j = own.first; j < own.end(); ++j) {
    if (reply[j] != x[j]) step.push_back({j, reply[j] - x[j]});
  }
  const int before = rules_->moves();
  rules_->add_move(player, step);
  learned_moves_ += rules_->moves() - before;
}

bool CompleteSearch::examine(const Solution& profile, Extent extent) {
  const Vector x = profile.point.z.head(judge_.layout().variables());
  if (is_refuted(x) || !judge_.is_equilibrium(profile, [&](int player, const Vector& reply) {
        remember(player, x, reply);
      })) {
    return false;
  }
  Solution solution = judge_.describe(profile, Status::kSolved);
  has_doubt_ = has_doubt_ || !solution.unproved.empty();
  if (solution.status != Status::kSolved) return false;
  found.push_back({std::move(solution), components_, extent});
  return true;
}

// Its equilibria can be listed if it is linear-quadratic. Otherwise one is tried.
void CompleteSearch::examine_subgame(const Vector& x) {
  const IntegerGame& game = judge_.game();
  const Subgame subgame = subgame_at(x, game.plain, game.traced, judge_.poll());
  if (!subgame.model) return;
  SolveOptions options;
  options.tolerance = judge_.options().tolerance;
  Examiner examiner(*subgame.model, options, judge_.poll());
  LinearList list;
  list_linear_equilibria(examiner, samples_, list);
  judge_.work += kWorkOfListing * std::pow(static_cast<double>(game.model.size()), 2);
  has_doubt_ = has_doubt_ || !list.is_complete || subgame.shares_constraint;
  if (!list.is_complete) {
    const std::optional<Solution> profile = judge_.settle(x, false);
    if (profile && examine(*profile, Extent::kUnknown)) ++components_;
    return;
  }
  for (const Component& component : list.components) {
    const bool is_point = component.extent == Extent::kIsolated;
    // A player may gain from another integer choice on any part of a continuum.
    has_doubt_ = has_doubt_ || !is_point;
    const Extent extent = !is_point                   ? Extent::kUnknown
                          : subgame.has_idle_variable ? Extent::kContinuum
                          : subgame.shares_constraint ? Extent::kUnknown
                                                      : Extent::kIsolated;
    const std::size_t before = found.size();
    for (const Vector& z : spread_sample(component.points, x.size(), samples_)) {
      const Solution* exact = examiner.solve_near(z);
      has_doubt_ = has_doubt_ || exact == nullptr;
      if (exact != nullptr) examine(*exact, extent);
    }
    if (found.size() > before) ++components_;
  }
}

void CompleteSearch::advance(double until) {
  const std::size_t before = found.size();
  Vector x = default_start(judge_.layout());
  while (found.size() == before && judge_.work < until) {
    const double allowed = std::min(until - judge_.work, kLongestStretch);
    Budget budget(allowed, judge_.poll());
    const bool has_profile = profiles_.next(x, budget);
    judge_.work += allowed - budget.left();
    if (!has_profile && has_ended()) return;
    if (!has_profile) continue;
    if (judge_.is_mixed()) {
      examine_subgame(x);
    } else if (examine(judge_.unpriced(x), Extent::kIsolated)) {
      ++components_;
    }
  }
}

}  // namespace gne
