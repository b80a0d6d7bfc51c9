#include "solve/integer/complete_search.h"

#include "problem/starts.h"
#include "solve/complete/linear_list.h"

namespace gne {

namespace {

constexpr std::size_t kRememberedReplies = 24;
constexpr double kLongestStretch = 1e9;
constexpr int kMostLearnedMoves = 200;
constexpr double kWorkOfBox = 200;
constexpr std::size_t kMostWaitingBytes = 400000000;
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

// The first among equals, or -1 if all are fixed.
int widest_integer(const Domains& domains) {
  int widest = -1;
  double width = 0;
  for (int j = 0; j < static_cast<int>(domains.size()); ++j) {
    if (!domains[j].is_integer || domains[j].range.width() <= width) continue;
    widest = j;
    width = domains[j].range.width();
  }
  return widest;
}

// The last value of the lower part. Of an endless range, the part nearer 0 is about as long as it
// is far from 0.
double dividing_value(Interval range) {
  if (range.width() < kLargestWhole) return std::floor(range.middle());
  const double anchor = range.nearest(0);
  const double length = 8 + std::abs(anchor);
  return std::floor(intersection(range, {anchor - length, anchor + length}).middle());
}

}  // namespace

CompleteSearch::CompleteSearch(ProfileJudge& judge, std::size_t samples)
    : judge_(judge),
      samples_(samples),
      noise_(cost_noise(judge)),
      rules_(!judge.has_ranges() ? nullptr
                                 : std::make_unique<MoveRules>(judge.recorded()->recording(),
                                                               noise_, judge.poll())),
      waiting_{{domains_of(judge.layout()), {}}} {}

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
  has_doubt_ = has_doubt_ || !solution.is_proved();
  if (solution.status != Status::kSolved) return false;
  found.push_back({std::move(solution), components_, extent});
  return true;
}

// Its equilibria can be listed if it is linear-quadratic. Otherwise one is tried.
void CompleteSearch::examine_subgame(const Vector& x) {
  const IntegerGame& game = judge_.game();
  const Subgame subgame = subgame_at(x, game.plain, game.traced, judge_.poll());
  has_doubt_ = has_doubt_ || subgame.is_undefined;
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

void CompleteSearch::examine_profile(const Domains& domains) {
  Vector x = default_start(judge_.layout());
  for (Index j = 0; j < x.size(); ++j) {
    if (domains[j].is_integer) x[j] = domains[j].range.lower;
  }
  if (judge_.is_mixed()) {
    examine_subgame(x);
  } else if (examine(judge_.unpriced(x), Extent::kIsolated)) {
    ++components_;
  }
}

bool CompleteSearch::contract(ProfileBox& box) {
  if (rules_) {
    while (box.known_moves < rules_->moves()) box.live_moves.push_back(box.known_moves++);
    if (!rules_->narrow_box(box.domains, box.live_moves, *budget_)) return false;
  }
  const int widest = widest_integer(box.domains);
  if (widest >= 0) {
    const bool is_countable = std::abs(dividing_value(box.domains[widest].range)) <= kLargestWhole;
    has_doubt_ = has_doubt_ || !is_countable;
    return is_countable;
  }
  const std::size_t known = found.size();
  const double work = judge_.work;
  examine_profile(box.domains);
  budget_->spend(judge_.work - work);
  // Without work the loop stops, and hands back the boxes that wait.
  if (found.size() > known) budget_->spend(unused_work_ = budget_->left());
  return false;
}

// The part nearer 0 comes first.
void CompleteSearch::branch(const ProfileBox& box, std::vector<ProfileBox>& parts) {
  const int j = widest_integer(box.domains);
  const Interval range = box.domains[j].range;
  const double last = dividing_value(range);
  parts.assign(2, box);
  for (ProfileBox& part : parts) ++part.depth;
  const bool is_lower_first = range.nearest(0) <= last;
  parts[is_lower_first ? 0 : 1].domains[j].range.upper = last;
  parts[is_lower_first ? 1 : 0].domains[j].range.lower = last + 1;
}

std::size_t CompleteSearch::heap_bytes(const ProfileBox& box) const {
  return box.domains.size() * sizeof(Domains::value_type) + box.live_moves.size() * sizeof(int);
}

void CompleteSearch::search_next_box(Budget& budget) {
  SearchOptions options{SearchOrder::kDepthFirst};
  options.work_per_region = kWorkOfBox + judge_.layout().variables();
  ProfileBox box = std::move(waiting_.back());
  waiting_.pop_back();
  budget_ = &budget;
  SearchOutcome<ProfileBox> outcome =
      branch_and_bound<ProfileBox>(std::move(box), *this, budget, options);
  std::reverse(outcome.left.begin(), outcome.left.end());
  std::stable_sort(outcome.left.begin(), outcome.left.end(),
                   [](const auto& a, const auto& b) { return a.region.depth < b.region.depth; });
  for (auto& left : outcome.left) waiting_.push_back(std::move(left.region));
  // A search so deep would never end anyway.
  if (!waiting_.empty() && waiting_.size() * heap_bytes(waiting_.back()) > kMostWaitingBytes) {
    has_doubt_ = true;
    waiting_.clear();
  }
}

void CompleteSearch::advance(double until) {
  const std::size_t known = found.size();
  while (found.size() == known && judge_.work < until && !has_ended()) {
    const double before = judge_.work;
    const double allowed = std::min(until - before, kLongestStretch);
    Budget budget(allowed, judge_.poll());
    unused_work_ = 0;
    search_next_box(budget);
    judge_.work = before + allowed - budget.left() - unused_work_;
  }
}

}  // namespace gne
