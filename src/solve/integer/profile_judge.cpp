#include "solve/integer/profile_judge.h"

#include <numeric>

#include "certify/verify.h"
#include "graph/ranges.h"
#include "problem/starts.h"
#include "solve/jumps.h"
#include "solve/reply_round.h"

namespace gne {

namespace {

constexpr int kSubgameIterations = 400;
constexpr double kWorkOfCompiling = 2e4;  // for each unknown
constexpr double kWorkOfIteration = 2e3;
constexpr double kWorkOfHolding = 500;
// Continuous variables leave more doubt in a gain than whole ones do.
constexpr double kMixedTolerance = 1e-6;
constexpr double kFeasibility = 1e-8;
// With more players, several of them may answer the same profile.
constexpr int kMostPlayersInTurn = 50;

bool has_missing_value(const Recording& game) {
  const auto is_missing = [](Term term) { return std::isnan(term.weight); };
  return has_missing_weight(game.graph, game.graph.size()) ||
         std::any_of(game.costs.begin(), game.costs.end(), is_missing) ||
         std::any_of(game.rows.begin(), game.rows.end(), is_missing);
}

}  // namespace

ProfileJudge::ProfileJudge(IntegerGame game, const SolveOptions& options, const Poll& poll)
    : game_(game), options_(options), poll_(poll), is_mixed_(layout().has_continuous()) {
  const SharedCompiled compiled =
      game.traced == nullptr
          ? nullptr
          : game.traced->compiled_at(layout().nearest_whole(default_start(layout())));
  if (!compiled) return;
  std::optional<Recording> whole = with_constants(compiled->recording, game.model.parameters(),
                                                  Vector::Constant(layout().variables(), kNaN));
  if (whole) recorded_.emplace(std::move(*whole));
  has_ranges_ = recorded_ && !has_missing_value(recorded_->recording());
}

std::optional<Solution> ProfileJudge::solve(const Subgame& subgame, const Vector& x, bool local) {
  const auto size = static_cast<double>(game_.model.size());
  work += kWorkOfCompiling * size;
  if (!subgame.model) return std::nullopt;
  SolveOptions options;
  options.tolerance = options_.tolerance;
  options.threads = options_.threads;
  options.max_iterations = kSubgameIterations;
  options.effort = 0;
  EquilibriumSolver solver(*subgame.model, poll_);
  const Solution& solution = solver.solve(x, options, local);
  work += kWorkOfIteration * size * solver.log().iterations() * subgame.model->precision().cost;
  poll_();
  return solution.status == Status::kSolved ? std::optional(solution) : std::nullopt;
}

std::optional<Solution> ProfileJudge::settle(const Vector& x, bool local) {
  return solve(subgame_at(x, game_.plain, game_.traced, poll_), x, local);
}

std::optional<Vector> ProfileJudge::relaxed_equilibrium(const Vector& x) {
  if (!recorded_) return std::nullopt;
  const std::optional<Solution> profile =
      solve(relaxed_game(recorded_->recording(), poll_), x, true);
  return profile ? std::optional<Vector>(profile->point.z.head(x.size())) : std::nullopt;
}

// With nothing left to choose, no constraint has a price.
Solution ProfileJudge::unpriced(const Vector& x) const {
  Solution profile;
  profile.point.z.setConstant(game_.model.size(), is_mixed_ ? kNaN : 0);
  profile.point.z.head(x.size()) = x;
  profile.point.f.setZero(game_.model.size());
  profile.residual = is_mixed_ ? kNaN : 0;
  return profile;
}

bool ProfileJudge::is_feasible(const Vector& x) {
  const Model& model = game_.model;
  work += kWorkOfHolding * static_cast<double>(model.size()) * model.precision().cost;
  const bool holds = gne::is_feasible(game_.model, x, std::max(options_.tolerance, kFeasibility));
  may_be_feasible = may_be_feasible || holds;
  return holds;
}

// Whether a profile that is_feasible() refused is certainly no equilibrium. It is not if a function
// merely failed there, or gave NA: a constraint must be broken, or the ranges must show that the
// profile is outside a function's domain, or a cost must be infinitely bad.
bool ProfileJudge::is_ruled_out(const Vector& x) {
  Vector costs(layout().players());
  Vector rows(layout().rows_and_conditions());
  if (recorded_) {
    recorded_->evaluate_all(x, costs, rows);
  } else {
    game_.plain.Functions::evaluate_all(x, costs, rows);
  }
  if (costs.allFinite() && !rows.hasNaN()) return true;
  for (int row = 0; row < layout().rows(); ++row) {
    if (layout().violation(row, rows[row]) > kFeasibility) return true;
  }
  may_be_feasible = true;
  if (!has_ranges_) return !rows.hasNaN() && (costs.array() == kInfinity).any();
  const Recording& game = recorded_->recording();
  const NodeRanges ranges = find_ranges(game.graph, box_at(x));
  const auto is_undefined = [&](Term term) { return range_of(term, ranges).is_empty(); };
  return (costs.array() == kInfinity).any() ||
         std::any_of(game.costs.begin(), game.costs.end(), is_undefined) ||
         std::any_of(game.rows.begin(), game.rows.end(), is_undefined);
}

std::unique_ptr<RegretJudge> ProfileJudge::regrets_at(const Vector& x, bool is_feasible) const {
  RegretOptions how{is_mixed_ ? kMixedTolerance : options_.tolerance};
  how.forgives_violation = is_feasible;
  return std::make_unique<RegretJudge>(game_.model, x, false, how, options_.effort, poll_);
}

// The states that the player anticipates move with it.
Vector ProfileJudge::with_reply(Vector x, int player, const Regret& found) const {
  set_entries(x, layout().moved_by(player), found.reply);
  return x;
}

void ProfileJudge::note_doubt(int player, const Regret& found) {
  const auto is_its = [player](const Unproved& entry) { return entry.player == player; };
  if (std::isinf(options_.effort)) {
    unproved_.erase(std::remove_if(unproved_.begin(), unproved_.end(), is_its), unproved_.end());
  }
  if (found.doubt != Doubt::kNone) unproved_.push_back({player, found.doubt});
}

// Each reply is a verdict too, so a round in which nobody moves needs no other.
class ProfileJudge::WholeReplies final : public Replies {
 public:
  explicit WholeReplies(ProfileJudge& judge) : judge_(judge) {}

  void hold(const Vector& x) override {
    x_ = x;
    round.is_feasible = judge_.is_feasible(x);
    regrets_ = judge_.regrets_at(x, round.is_feasible);
  }

  bool may_be_feasible() const override { return round.is_feasible; }

  bool answer(int player, Vector& x) override {
    const double before = regrets_->work_done();
    const Regret found = regrets_->regret_of(player);
    judge_.work += regrets_->work_done() - before;
    judge_.note_doubt(player, found);
    if (round.is_feasible && !found.improves()) return false;
    const bool has_gain = round.is_feasible && !std::isnan(found.at_least);
    round.regret = std::max(round.regret, has_gain ? found.at_least : kInfinity);
    const std::vector<int> moved = judge_.layout().moved_by(player);
    const bool stays = found.is_unbounded || (round.is_feasible && !has_gain) ||
                       found.reply == entries_at(x_, moved);
    if (!stays) set_entries(x, moved, found.reply);
    return !stays;
  }

  IntegerRound round;

 private:
  ProfileJudge& judge_;
  Vector x_;
  std::unique_ptr<RegretJudge> regrets_;
};

IntegerRound ProfileJudge::play_round(Vector& x, const std::vector<int>& order) {
  unproved_.clear();
  WholeReplies replies(*this);
  const Batching batching{1, layout().players() > kMostPlayersInTurn};
  IntegerRound& round = replies.round;
  round.has_moved = gne::play_round(order, batching, replies, x);
  round.is_settled = !round.has_moved && round.regret == 0 && unproved_.empty();
  return round;
}

bool ProfileJudge::is_equilibrium(const Solution& profile, const ReplyListener& on_reply) {
  const Vector x = profile.point.z.head(layout().variables());
  unproved_.clear();
  if (!is_feasible(x)) {
    // With continuous variables, the error of a solver may be to blame.
    has_undecided = has_undecided || is_mixed_ || !is_ruled_out(x);
    return false;
  }
  Nearest seen{profile, 0, -1};
  bool has_stalled = false;
  const auto hear = [&](int player, const Regret& found) {
    note_doubt(player, found);
    if (!found.improves()) return true;
    has_stalled = std::isnan(found.at_least);
    if (has_stalled) return false;
    if (on_reply && !found.is_unbounded) on_reply(player, with_reply(x, player, found));
    if (found.at_least > seen.regret) {
      seen.regret = found.at_least;
      seen.player = player;
      seen.is_unbounded = found.is_unbounded;
      seen.is_certified = found.is_certified;
    }
    return nearest_.player < 0 || seen.regret < nearest_.regret;
  };
  std::vector<int> players(layout().players());
  std::iota(players.begin(), players.end(), 0);
  const std::unique_ptr<RegretJudge> judge = regrets_at(x, true);
  judge->judge(
      players, [](int) { return false; }, hear);
  work += judge->work_done();
  has_undecided = has_undecided || (has_stalled && seen.player < 0);
  if (has_stalled || seen.player < 0) return !has_stalled;
  if (nearest_.player < 0 || seen.regret < nearest_.regret) nearest_ = std::move(seen);
  return false;
}

Solution ProfileJudge::describe(const Solution& profile, Status status) {
  Solution solution = profile;
  solution.status = status;
  solution.unproved = status == Status::kSolved ? unproved_ : std::vector<Unproved>();
  solution.costs.setConstant(layout().players(), kNaN);
  const Vector x = profile.point.z.head(layout().variables());
  bool is_defined = true;
  if (game_.traced == nullptr) {
    Vector rows(layout().rows_and_conditions());
    game_.plain.Functions::evaluate_all(x, solution.costs, rows);
  } else {
    is_defined = confirm_costs(game_.model, x, solution.costs);
  }
  if (!is_defined || !solution.costs.allFinite()) solution.status = Status::kUndefined;
  return solution;
}

}  // namespace gne
