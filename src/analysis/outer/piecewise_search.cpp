#include "analysis/outer/piecewise_search.h"

#include <optional>

#include "core/spread.h"
#include "problem/starts.h"

namespace gne {

namespace {

// Distances of the probes, in units. Those past kFar are only for crossing a flat stretch.
constexpr std::array kDistances{1e-6, 1e-4, 1e-2, 0.11, 0.37, 0.71, 0.93, 1.7,
                                4.3,  13.0, 1e2,  1e3,  1e4,  1e5,  1e6,  1e8};
constexpr double kNear = 0.2;
constexpr double kFar = 20;
constexpr double kShake = 1e-3;
constexpr double kRestartMargin = 1e4;  // how many times the noise a restart must gain
constexpr double kRunaway = 1e13;
constexpr int kScanIntervals = 12;
constexpr int kMaxRounds = 60;
constexpr int kStartsTried = 40;

class Search {
 public:
  Search(PiecewiseProblem& problem, int max_iterations, const Poll& poll)
      : problem_(problem), max_iterations_(max_iterations), poll_(poll) {
    box_.lower = problem.lower;
    box_.upper = problem.upper;
    box_.variable_start = {0, static_cast<int>(problem.lower.size())};
  }

  SearchResult run(const Vector& start, int restarts) {
    try {
      if (!find_defined_start(start)) return now_;
      const Vector first_unit = now_.unit;
      now_.status = settle();
      keep_if_best();
      for (int index = 0; index < restarts && can_be_beaten(); ++index) {
        const Vector unit = first_unit.cwiseMax(best_->unit);
        if (!begin_at(spread_start(box_, start, unit, index), &best_->best.sample)) continue;
        renew_units();
        // Most of these descents end where the first did, and need no probes.
        const bool is_unfinished = descend(false) == DescentEnd::kUnfinished;
        const bool is_lower =
            here().value < best_->best.sample.value - kRestartMargin * here().noise;
        if (!is_unfinished && !is_lower && best_->status == Status::kSolved) continue;
        now_.status = settle();
        keep_if_best();
      }
    } catch (const LimitReached& limit) {
      now_.status = limit.of_time ? Status::kTimeLimit : Status::kIterationLimit;
      if (!best_ || best_->status != Status::kSolved) {
        keep_if_best();
        best_->status = now_.status;
      }
    }
    return *best_;
  }

 private:
  Sample& here() { return now_.best.sample; }

  bool can_be_beaten() const {
    const Sample& best = best_->best.sample;
    if (best_->status != Status::kSolved) return best_->status != Status::kUnbounded;
    return best.value - kRestartMargin * best.noise > problem_.least_value;
  }

  // How many times the violation of `sample` exceeds the noise at `near`, at worst.
  double infeasibility(const Sample& sample, const Sample& near) const {
    if (sample.rows.size() == 0) return 0;
    const Eigen::ArrayXd noise = near.row_noise.cwiseMax(1e-150);
    return (problem_.violations(sample, near).array() / noise).maxCoeff();
  }
  bool is_feasible(const Sample& sample) const { return infeasibility(sample, sample) <= 1e3; }

  // `near` is differentiated.
  bool is_better(const Sample& sample, const Iterate& near) const {
    const Sample& other = near.sample;
    const double before = infeasibility(other, other);
    const double after = infeasibility(sample, other);
    if (!is_feasible(other)) return after < 0.9 * before;
    const double noise = other.noise + near.prices.cwiseAbs().dot(other.row_noise) * (1 + before);
    return after <= before + 1 && sample.value < other.value - margin_ * noise;
  }

  // A later search replaces a solved one only if it is solved too.
  void keep_if_best() {
    if (!best_ || (now_.status == Status::kSolved && best_->status == Status::kInfeasible) ||
        ((now_.status == Status::kSolved || best_->status != Status::kSolved) &&
         is_better(here(), best_->best))) {
      best_ = now_;
    }
  }

  bool adopt(Sample sample, const Vector& unit) {
    if (!problem_.differentiate(sample, unit, false)) return false;
    now_.best = {std::move(sample), {}, Vector::Zero(unit.size())};
    now_.best.prices.setZero(here().rows.size());
    return true;
  }

  Vector guess_unit(const Vector& at) const {
    const Eigen::ArrayXd width = problem_.upper - problem_.lower;
    return (at.array() != 0).select(at.cwiseAbs(), (width > 0).select(width.min(1), 1));
  }

  bool begin_at(const Vector& at, const Sample* near) {
    Sample sample;
    sample.at = problem_.clamp(at);
    const Vector unit = guess_unit(sample.at);
    if (!problem_.evaluate(sample, near) || !adopt(std::move(sample), unit)) return false;
    now_.unit = least_unit_ = unit;
    now_.steps.clear();
    now_.flat.assign(unit.size(), 0);
    return true;
  }

  bool find_defined_start(const Vector& start) {
    if (begin_at(start, nullptr) || begin_at(default_start(box_), nullptr)) return true;
    for (const double factor : {0.3, 3.0, 0.03, 30.0, 0.0, -1.0, 1e-4, 1e4}) {
      if (begin_at(factor * start, nullptr)) return true;
    }
    for (int index = 0; index < kStartsTried; ++index) {
      if (begin_at(spread_start(box_, start, guess_unit(start), index), nullptr)) return true;
    }
    return false;
  }

  // A coordinate's own size, unless it is near zero by chance.
  void renew_units() {
    for (Index j = 0; j < now_.unit.size(); ++j) {
      const double width = problem_.upper[j] - problem_.lower[j];
      const double size = std::abs(here().at[j]);
      const double reach = here().reach[j];
      if (reach > 0 && reach < kInfinity && width > 0) {
        least_unit_[j] =
            std::min({0.1 * reach, width, size == 0 ? kInfinity : std::max(1.0, now_.unit[j])});
      }
      now_.unit[j] = std::max(size, least_unit_[j]);
    }
  }

  DescentEnd descend(bool walled) {
    Sample renewed = here();
    if (!problem_.differentiate(renewed, now_.unit, walled)) return DescentEnd::kBlocked;
    here() = std::move(renewed);
    return PiecewiseDescent(problem_, now_.best, now_.unit, walled, poll_).run([&](double length) {
      now_.steps.push_back(length);
      if (++iterations_ >= max_iterations_) throw LimitReached(false);
    });
  }

  Status settle() {
    renew_units();
    const Vector horizon = kRunaway * now_.unit.cwiseMax(1);
    for (int round = 0; round < kMaxRounds; ++round) {
      if (iterations_ >= max_iterations_) throw LimitReached(false);
      // At a kink each round may gain a little more, so ever more is asked of the next.
      margin_ = std::min(1e5, 10 * std::pow(4.0, round));
      renew_units();
      const Iterate before = now_.best;
      DescentEnd end = descend(false);
      if (end == DescentEnd::kBlocked) {
        end = descend(true);
        if (end == DescentEnd::kNoProgress) end = DescentEnd::kBlocked;
      }
      if ((here().at.cwiseAbs().array() > horizon.array()).any()) return Status::kUnbounded;
      // A descent can end early on curvature that is out of date, so a fresh one must agree.
      const bool gained =
          is_better(here(), before) || (!is_feasible(before.sample) && is_feasible(here()));
      if (gained || (end != DescentEnd::kBlocked && shake(round)) || probe()) continue;
      if (!is_feasible(here())) return Status::kInfeasible;
      return end == DescentEnd::kBlocked ? Status::kStalled : Status::kSolved;
    }
    return Status::kStalled;
  }

  // Right on a curved kink no straight step gains, but a descent from beside it may.
  bool shake(int round) {
    const Iterate before = now_.best;
    const Vector imbalance = here().gradient - before.bound_prices +
                             here().row_slopes.transpose().lazyProduct(before.prices);
    if (imbalance.size() == 1 || imbalance.cwiseAbs().dot(now_.unit) <= 1e8 * here().noise) {
      return false;
    }
    Sample beside;
    beside.at = here().at;
    for (Index j = 0; j < beside.at.size(); ++j) {
      beside.at[j] += kShake * now_.unit[j] * wobble(j + round * beside.at.size());
    }
    beside.at = problem_.clamp(beside.at);
    if (!problem_.evaluate(beside, &here())) return false;
    if (!adopt(std::move(beside), now_.unit)) return false;
    try {
      descend(false);
    } catch (const LimitReached&) {
      if (!is_better(here(), before)) now_.best = before;
      throw;
    }
    if (is_better(here(), before)) return true;
    now_.best = before;
    return false;
  }

  // Moves to the best probe, if that is better.
  bool probe() {
    std::optional<Sample> found;
    for (Index j = 0; j < now_.unit.size(); ++j) {
      now_.flat[j] = 0;
      for (const double side : {-1.0, 1.0}) probe_ray(j, side, found);
      scan_range(j, found);
    }
    if (!found) return false;
    const Vector unit = now_.unit.cwiseMax(found->at.cwiseAbs());
    return adopt(std::move(*found), unit);
  }

  enum class Ground : std::uint8_t { kUndefined, kLevel, kOther, kBetter };

  Ground look(Index j, double position, bool level_so_far, Sample& last,
              std::optional<Sample>& found) {
    Sample sample;
    sample.at = here().at;
    sample.at[j] = position;
    if (!problem_.evaluate(sample, &last)) return Ground::kUndefined;
    if (is_better(sample, now_.best)) {
      if (!found || sample.value < found->value) found = sample;
      return Ground::kBetter;
    }
    const double noise = 10 * here().noise;
    // An equal value may also be the far side of a valley, which its slope gives away.
    const bool is_level =
        level_so_far && std::abs(sample.value - here().value) <= noise &&
        (is_feasible(here()) || sample.rows.isApprox(here().rows)) &&
        problem_.differentiate(sample, now_.unit, false) &&
        std::abs(sample.gradient[j] * (position - here().at[j])) <= 1e6 * (noise + sample.noise);
    last = std::move(sample);
    return is_level ? Ground::kLevel : Ground::kOther;
  }

  void probe_ray(Index j, double side, std::optional<Sample>& found) {
    const double origin = here().at[j];
    double level_end = origin;
    double position = origin;
    bool is_level = true;
    Sample last = here();
    for (const double distance : kDistances) {
      const double next =
          std::clamp(origin + side * distance * now_.unit[j], problem_.lower[j], problem_.upper[j]);
      if (next == position || (distance > kFar && !is_level)) return;
      position = next;
      const Ground ground = look(j, position, is_level, last, found);
      const bool is_wide = std::abs(level_end - origin) > 1e-3 * now_.unit[j];
      if (ground == Ground::kLevel) {
        level_end = position;
        if (is_wide && distance < kNear) now_.flat[j] = 1;
        continue;
      }
      if (is_level && is_wide && ground != Ground::kBetter)
        find_edge(j, level_end, position, found);
      if (ground == Ground::kUndefined) {
        if (distance > kNear) approach_end(j, position, last, found);
        return;
      }
      is_level = false;
    }
  }

  void scan_range(Index j, std::optional<Sample>& found) {
    const double width = problem_.upper[j] - problem_.lower[j];
    if (!(width > 0 && width < kInfinity)) return;
    Sample last = here();
    int failures = 0;
    for (int k = 0; k <= kScanIntervals && failures < 3; ++k) {
      const double position =
          std::min(problem_.upper[j], problem_.lower[j] + width * k / kScanIntervals);
      failures += look(j, position, false, last, found) == Ground::kUndefined ? 1 : 0;
    }
  }

  // The best choice often lies where the equilibria end.
  void approach_end(Index j, double beyond, Sample& last, std::optional<Sample>& found) {
    for (int halving = 0; halving < 5 && !found; ++halving) {
      const double middle = (last.at[j] + beyond) / 2;
      if (look(j, middle, false, last, found) == Ground::kUndefined) beyond = middle;
    }
  }

  // A valley may begin where a flat stretch ends.
  void find_edge(Index j, double level, double beyond, std::optional<Sample>& found) {
    int failures = 0;
    for (int halving = 0; halving < 24 && failures < 4; ++halving) {
      const double middle = (level + beyond) / 2;
      Sample last = here();
      const Ground ground = look(j, middle, true, last, found);
      if (ground == Ground::kBetter) return;
      failures += ground == Ground::kUndefined ? 1 : 0;
      (ground == Ground::kLevel ? level : beyond) = middle;
    }
  }

  PiecewiseProblem& problem_;
  int max_iterations_;
  const Poll& poll_;
  Layout box_;
  int iterations_ = 0;
  double margin_ = 10;  // how many times the noise a gain must be
  Vector least_unit_;
  SearchResult now_;
  std::optional<SearchResult> best_;
};

}  // namespace

SearchResult search_minimum(PiecewiseProblem& problem, const Vector& start, int max_iterations,
                            int restarts, const Poll& poll) {
  return Search(problem, max_iterations, poll).run(start, restarts);
}

}  // namespace gne
