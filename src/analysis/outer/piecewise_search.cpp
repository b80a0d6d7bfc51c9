#include "analysis/outer/piecewise_search.h"

#include <numeric>
#include <optional>

#include "analysis/outer/gauss_newton.h"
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
constexpr double kProbesPerCoordinate = 2 * kDistances.size() + kScanIntervals + 1;
// Where those are too dear, coordinates are probed this far each way, at least this often in all.
constexpr double kSingleDistance = 1e-3;
constexpr double kLeastProbes = 100;
constexpr double kSearchRestarts = 4;  // at an effort of 1, if each can be allowed the work below
constexpr double kEvaluationsPerRestart = 400;  // for each coordinate
constexpr double kEvaluationsPerRefit = 15;     // the same for a fit, which knows its curvature
// In units. A fit has a valley for each set of constraints that bind, and they lie close together.
constexpr double kNextValley = 0.3;
// A boundary nearer than this, in units, is crossed if that costs at most so many times the noise.
constexpr double kLandingDistance = 1e-6;
constexpr double kLandingCost = 1e6;
constexpr double kGainMargin = 1e3;  // how many times the noise counts as a gain over the start

class Search {
 public:
  Search(PiecewiseProblem& problem, const SearchOptions& options, double allowance,
         const Poll& poll)
      : problem_(problem), options_(options), allowance_(allowance), poll_(poll) {}

  SearchResult run(const Vector& start) {
    const bool is_fit = problem_.least_value == 0;
    const double affordable = allowance_ /
                              (is_fit ? kEvaluationsPerRefit : kEvaluationsPerRestart) /
                              static_cast<double>(start.size());
    const auto restarts =
        static_cast<int>(std::min({affordable, kSearchRestarts * options_.effort, 1e3}));
    std::optional<Iterate> first;
    try {
      if (!find_defined_start(start)) return now_;
      if (here().at == start) first = now_.best;
      report();
      const Vector first_unit = now_.unit;
      now_.status = settle();
      keep_if_best();
      for (int index = 0; index < restarts && can_be_beaten(); ++index) {
        const Vector unit = first_unit.cwiseMax(best_->unit);
        const Sample& best = best_->best.sample;
        const Vector from = is_fit && index % 4 != 0
                                ? point_around(problem_, best.at, kNextValley * best_->unit, index)
                                : spread_start(problem_, start, unit, is_fit ? index / 4 : index);
        if (!begin_at(from, &best)) continue;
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
    const Sample& best = best_->best.sample;
    margin_ = kGainMargin;
    if (!first || is_better(best, *first)) {
      const bool compares = first && is_feasible(first->sample);
      best_->gain = compares ? first->sample.value - best.value : kInfinity;
    }
    return *best_;
  }

 private:
  Sample& here() { return now_.best.sample; }

  void report() {
    const bool is_best = !record_ || (is_feasible(here()) && here().value < *record_);
    if (is_best) record_ = is_feasible(here()) ? here().value : kInfinity;
    if (options_.report) options_.report(here(), is_best);
  }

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
    const double noise =
        other.noise + near.multipliers.cwiseAbs().dot(other.row_noise) * (1 + before);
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
    now_.best.multipliers.setZero(here().rows.size());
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
    if (begin_at(start, nullptr) || begin_at(middle_start(problem_), nullptr)) return true;
    for (const double factor : {0.3, 3.0, 0.03, 30.0, 0.0, -1.0, 1e-4, 1e4}) {
      if (begin_at(factor * start, nullptr)) return true;
    }
    for (int index = 0; index < kStartsTried; ++index) {
      if (begin_at(spread_start(problem_, start, guess_unit(start), index), nullptr)) return true;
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

  DescentEnd descend(bool keeps_piece) {
    // The noise and any differences depend on the units.
    const Eigen::ArrayXd growth = now_.unit.cwiseQuotient(here().unit);
    if (keeps_piece || (growth > 2 || growth < 0.5).any()) {
      Sample renewed = here();
      if (!problem_.differentiate(renewed, now_.unit, keeps_piece)) return DescentEnd::kBlocked;
      here() = std::move(renewed);
    }
    const auto on_step = [&](double length) {
      now_.steps.push_back(length);
      report();
      if (++iterations_ >= options_.max_iterations) throw LimitReached(false);
    };
    if (here().curvature_times) {
      const DescentEnd end = descend_by_gauss_newton(problem_, now_.best, now_.unit, on_step);
      // Only the quasi-Newton method can follow a kink.
      if (end != DescentEnd::kNoProgress || now_.unit.size() > kMostDenseCoordinates) return end;
    }
    return PiecewiseDescent(problem_, now_.best, now_.unit, keeps_piece, poll_).run(on_step);
  }

  Status settle() {
    renew_units();
    const Vector horizon = kRunaway * now_.unit.cwiseMax(1);
    for (int round = 0; round < kMaxRounds; ++round) {
      if (iterations_ >= options_.max_iterations) throw LimitReached(false);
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
      // Where J'J is regular, a stationary fit needs no probes to show that it is a minimum.
      const bool is_smooth_fit = end == DescentEnd::kStationary && here().is_regular &&
                                 here().curvature_diagonal.size() > 0;
      if (gained || (end != DescentEnd::kBlocked && shake(round)) || probe(is_smooth_fit)) continue;
      if (!is_feasible(here())) return Status::kInfeasible;
      if (end == DescentEnd::kBlocked) return Status::kStalled;
      if (here().is_beside_bound && now_.unit.size() <= kMostDenseCoordinates) land_on_bounds();
      return Status::kSolved;
    }
    return Status::kStalled;
  }

  // The gradient of the Lagrangian, which is zero at a smooth minimum.
  Vector imbalance() {
    return here().gradient - now_.best.bound_multipliers +
           here().row_jacobian.transpose().lazyProduct(now_.best.multipliers);
  }

  // Right on a curved kink no straight step gains, but a descent from beside it may.
  bool shake(int round) {
    const Iterate before = now_.best;
    if (now_.unit.size() == 1 || imbalance().cwiseAbs().dot(now_.unit) <= 1e8 * here().noise) {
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

  // At a kink, such as where a firm just leaves the market, a descent ends a hair to either side.
  // This takes the side on which the firm is out, by the shortest step over the nearest boundaries.
  void land_on_bounds() {
    Sample piece = here();
    if (!problem_.differentiate(piece, now_.unit, true)) return;
    const Eigen::ArrayXd room_below = here().at - problem_.lower;
    const Eigen::ArrayXd room_above = problem_.upper - here().at;
    Vector move = Vector::Zero(now_.unit.size());
    for (int sweep = 0; sweep < 10; ++sweep) {
      for (Index k = 0; k < piece.boundaries.size(); ++k) {
        if (!(piece.boundaries[k] < 0 && piece.boundaries[k] > -kLandingDistance)) continue;
        Eigen::ArrayXd normal = piece.boundary_jacobian.row(k).transpose().cwiseProduct(now_.unit);
        normal = ((normal > 0).select(room_above, room_below) > 0).select(normal, 0);
        const double lack = 1e3 * kEpsilon - 1.1 * piece.boundaries[k] - normal.matrix().dot(move);
        const double square = normal.square().sum();
        if (lack > 0 && square > 0) move += lack / square * normal.matrix();
      }
    }
    Sample landed;
    landed.at = problem_.clamp(here().at + move.cwiseProduct(now_.unit));
    if (move.lpNorm<Eigen::Infinity>() <= kLandingDistance && problem_.evaluate(landed, &here()) &&
        landed.value <= here().value + kLandingCost * here().noise &&
        problem_.differentiate(landed, now_.unit, false) && is_feasible(landed)) {
      here() = std::move(landed);
    }
  }

  // Probes each coordinate once either way, those with no effect first and then the steepest, for
  // as long as the allowance lasts. Only a flat one is followed further.
  void probe_sparingly(bool is_smooth_fit, std::optional<Sample>& found) {
    Eigen::ArrayXd doubt = imbalance().cwiseAbs().cwiseProduct(now_.unit);
    if (is_smooth_fit) doubt.setConstant(-1);
    if (here().curvature_diagonal.size() > 0) {
      const Eigen::ArrayXd effect = here().curvature_diagonal.cwiseProduct(now_.unit.cwiseAbs2());
      doubt = (effect <= here().noise).select(kInfinity, doubt);
    }
    std::vector<Index> order(doubt.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return doubt[a] > doubt[b]; });
    double left = std::max(allowance_, kLeastProbes);
    for (const Index j : order) {
      if (doubt[j] < 0 || left <= 0) return;
      for (const double side : {-1.0, 1.0}) {
        const double position = std::clamp(here().at[j] + side * kSingleDistance * now_.unit[j],
                                           problem_.lower[j], problem_.upper[j]);
        if (position == here().at[j]) continue;
        Sample last = here();
        --left;
        if (look(j, position, true, last, found) != Ground::kLevel) continue;
        probe_ray(j, side, found);
        left -= kDistances.size();
      }
    }
  }

  // Moves to the best probe, if that is better.
  bool probe(bool is_smooth_fit) {
    std::optional<Sample> found;
    now_.flat.assign(now_.unit.size(), 0);
    if (affords_all_probes(allowance_, now_.unit.size())) {
      for (Index j = 0; j < now_.unit.size(); ++j) {
        for (const double side : {-1.0, 1.0}) probe_ray(j, side, found);
        scan_range(j, found);
      }
    } else {
      probe_sparingly(is_smooth_fit, found);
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
  const SearchOptions& options_;
  double allowance_;
  const Poll& poll_;
  int iterations_ = 0;
  double margin_ = 10;  // how many times the noise a gain must be
  Vector least_unit_;
  std::optional<double> record_;  // the least feasible value that was reported
  SearchResult now_;
  std::optional<SearchResult> best_;
};

}  // namespace

SearchResult search_minimum(PiecewiseProblem& problem, const Vector& start,
                            const SearchOptions& options, double allowance, const Poll& poll) {
  return Search(problem, options, allowance, poll).run(start);
}

bool affords_all_probes(double allowance, Index coordinates) {
  return allowance >= kProbesPerCoordinate * static_cast<double>(coordinates);
}

}  // namespace gne
