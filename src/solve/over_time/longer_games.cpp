#include "solve/over_time/longer_games.h"

#include <array>

#include "problem/starts.h"
#include "solve/defined_start.h"
#include "solve/over_time/state_games.h"

namespace gne {

namespace {

// The steps for the states' games in the last period, and in each earlier one.
constexpr int kFirstSteps = 300;
constexpr int kLaterSteps = 30;
// Games of learning by doing may linger for thousands of periods near a point that is no answer.
constexpr int kMostPeriods = 50000;
constexpr int kMostPeriodsOfKeeping = 2000;
constexpr int kPeriodsPerIteration = 16;
// Newton's method is first tried when the values have this part of their spread left to go. Its
// answer is their limit if it lies within a few times that, as another equilibrium would not.
constexpr double kFirstLeap = 0.02;
constexpr double kLeapMargin = 3;
constexpr int kLeapIterations = 12;
constexpr double kSettledValues = 1e-11;
// Values that turn back so often, with no shorter move than before, have no limit.
constexpr int kMostTurns = 24;
// Nor have values whose moves have grown so many times larger than their first.
constexpr double kMostGrowth = 1e4;
// They then go these parts of the way in each period, which ends many cycles.
constexpr std::array kShares{1.0, 0.4, 0.1};

// The values, or their conditions, as states by players.
template <typename Values>
auto value_table(const Layout& layout, Values& z) {
  const int states = layout.over_time.states;
  return Matrix::Map(z.data() + layout.variables() - layout.players(), states,
                     layout.players() / states);
}

// The same amount added in every state changes no choice, so a move of the values is measured by
// its spread over the states, beside that of the values.
double relative_spread(const Matrix& move, const Matrix& values) {
  const auto spread = [](const auto& column) { return column.maxCoeff() - column.minCoeff(); };
  double largest = 0;
  for (Index player = 0; player < move.cols(); ++player) {
    const auto own = values.col(player);
    const double scale = spread(own) + 1e-4 * own.cwiseAbs().maxCoeff();
    if (scale > 0) largest = std::max(largest, spread(move.col(player)) / scale);
  }
  return largest;
}

// Follows the moves of the values from one period to the one before.
class Trend {
 public:
  void add(const Matrix& move, const Matrix& values) {
    const double length = relative_spread(move, values);
    std::rotate(lengths_.begin(), lengths_.begin() + 1, lengths_.end());
    lengths_.back() = length;
    Matrix direction = move.rowwise() - move.colwise().mean();
    direction.normalize();
    const bool has_turned = direction_.size() > 0 && direction.cwiseProduct(direction_).sum() < 0.5;
    if (has_turned || direction_.size() == 0) direction_.swap(direction);
    turns_ = length < 0.9999 * shortest_ ? 0 : turns_ + (has_turned ? 1 : 0);
    shortest_ = std::min(shortest_, length);
    size_ = move.cwiseAbs().maxCoeff();
    if (std::isinf(lengths_.front())) first_size_ = std::max(first_size_, size_);
  }

  // How far the values have left to go, if their moves keep shrinking as they do now.
  double remaining() const {
    if (lengths_.back() <= kSettledValues && lengths_[kSpan - 1] <= kSettledValues) return 0;
    const double ratio = std::pow(lengths_.back() / lengths_.front(), 1.0 / kSpan);
    return std::isfinite(lengths_.front()) && ratio < 1 ? lengths_.back() / (1 - ratio) : kInfinity;
  }
  bool is_cycling() const { return turns_ >= kMostTurns; }
  bool is_exploding() const { return size_ > kMostGrowth * first_size_; }

 private:
  static constexpr int kSpan = 4;

  std::array<double, kSpan + 1> lengths_{kInfinity, kInfinity, kInfinity, kInfinity, kInfinity};
  Matrix direction_;  // at the last turn
  double shortest_ = kInfinity;
  double size_ = 0;
  double first_size_ = 0;
  int turns_ = 0;
};

class LongerGames {
 public:
  LongerGames(Model& model, Point& point, SolverContext& context)
      : model_(model),
        layout_(model.layout()),
        point_(point),
        context_(context),
        states_(model, point.z, context.poll),
        newton_(model, context) {}

  void find_limit() {
    states_.solve(point_, kFirstSteps);
    const Point last_period = point_;
    for (const double share : kShares) {
      const End end = lengthen(share);
      if (end == End::kExplosion) point_ = last_period;
      if (end != End::kCycle) return;
    }
  }

  void keep_choices() {
    Trend trend;
    for (int period = 0; period < kMostPeriodsOfKeeping && trend.remaining() > 1e-6; ++period) {
      context_.poll();
      if (!go_back(1, trend)) return;
    }
  }

 private:
  // At rest, the limit is found or the work is spent.
  enum class End : std::uint8_t { kRest, kCycle, kExplosion };

  // Replaces the values by those of one period earlier. False if the game is undefined there.
  bool go_back(double share, Trend& trend) {
    trial_.z = point_.z;
    const Matrix move = -share * value_table(layout_, point_.f);
    value_table(layout_, trial_.z) += move;
    if (!model_.residual(trial_.z, trial_.f)) return false;
    point_.swap(trial_);
    trend.add(move, value_table(layout_, point_.z));
    return true;
  }

  End lengthen(double share) {
    Trend trend;
    double leap_from = kFirstLeap;
    const double horizon = layout_.over_time.horizon;
    for (int period = 0; period < kMostPeriods && period <= horizon; ++period) {
      if (period % kPeriodsPerIteration == 0) {
        context_.log.allow_iteration();
        context_.log.record(Method::kBestReply, point_);
      }
      if (!go_back(share, trend)) break;
      states_.solve(point_, kLaterSteps);
      // A finite game is played to its first period, whatever its values do.
      if (std::isfinite(horizon)) continue;
      if (trend.is_exploding()) return End::kExplosion;
      if (trend.is_cycling()) return End::kCycle;
      const double remaining = trend.remaining();
      if (remaining > leap_from) continue;
      if (leap(remaining) || remaining == 0) break;
      leap_from = remaining / 4;
    }
    return End::kRest;
  }

  // Goes to the limit by Newton's method, if that leads no further than the values have to go.
  bool leap(double remaining) {
    trial_.z = point_.z;
    if (!model_.residual(trial_.z, trial_.f)) return false;
    estimate_scaling(model_, trial_, model_.jacobian(), scaling_);
    if (!newton_.run(trial_, scaling_, kLeapIterations)) return false;
    const Matrix values = value_table(layout_, point_.z);
    const Matrix move = value_table(layout_, trial_.z) - values;
    if (relative_spread(move, values) > kLeapMargin * remaining + 1e-6) return false;
    point_.swap(trial_);
    return true;
  }

  Model& model_;
  const Layout& layout_;
  Point& point_;
  SolverContext& context_;
  StateGames states_;
  ActiveSetNewton newton_;
  Point trial_;
  Scaling scaling_;
};

}  // namespace

std::optional<Vector> start_over_time(Model& model, ConstVectorRef given, SolverContext& context) {
  const Layout& layout = model.layout();
  const Vector plain = default_start(layout);
  const Vector start = given.size() > 0 ? Vector(given) : plain;
  if (!value_table(layout, start).isZero(0)) return std::nullopt;
  Point point;
  if (!find_defined_start(model, model.unknowns_at(start), point, context.poll))
    return std::nullopt;
  Scaling scaling;
  estimate_scaling(model, point, model.jacobian(), scaling);
  context.log.begin_at(model, point, scaling);
  value_table(layout, point.z).setZero();
  if (!model.residual(point.z, point.f)) return point.z;
  LongerGames games(model, point, context);
  if (start.head(layout.variables()) == plain) {
    games.find_limit();
  } else {
    games.keep_choices();
  }
  return point.z;
}

}  // namespace gne
