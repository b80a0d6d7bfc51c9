#include "certify/certificate.h"

#include <numeric>

#include "certify/regret_judge.h"
#include "core/spread.h"

namespace gne {

namespace {

constexpr double kCapMargin = 10;

}  // namespace

// Moves the variables a little and drops the multipliers. Null if that is nowhere defined.
const SparseRows* Certifier::look_nearby(const Point& point, const FirstOrderTest& test,
                                         double distance) {
  const Layout& layout = model_.layout();
  nearby_.z = point.z;
  nearby_.z.segment(layout.variables(), layout.rows()).setZero();
  for (int attempt = 0; attempt < 4; ++attempt) {
    const double signed_distance = attempt % 2 == 0 ? distance : -distance;
    for (int j = 0; j < layout.variables(); ++j) {
      const double move = signed_distance * test.magnitudes()[j] * (attempt < 2 ? wobble(j) : 1);
      const bool fits =
          point.z[j] + move >= layout.lower[j] && point.z[j] + move <= layout.upper[j];
      nearby_.z[j] =
          std::clamp(point.z[j] + (fits ? move : -move), layout.lower[j], layout.upper[j]);
    }
    if (model_.residual(nearby_.z, nearby_.f)) return &model_.jacobian();
  }
  return nullptr;
}

// Derivatives beside a pole, or huge multipliers that cancel, would excuse any residual. So no
// equation's size may be far above what it, or its player's cost, shows a little way off.
void Certifier::cap_sizes(const SparseRows& nearby, const FirstOrderTest& test) {
  const Layout& layout = model_.layout();
  magnitudes_.setZero(nearby.pattern->rows());
  magnitudes_.head(layout.variables()) = test.magnitudes().head(layout.variables());
  // The shares that mix the sides of a kink are at most 1, so they cannot run off as multipliers
  // do.
  const Index shares = model_.size() - layout.variables() - layout.multipliers();
  magnitudes_.segment(model_.size() - shares, shares) = nearby_.z.tail(shares);
  nearby.extend_magnitudes(magnitudes_);
  caps_.resize(model_.size());
  for (int row = 0; row < model_.size(); ++row) {
    caps_[row] =
        kCapMargin * (std::abs(nearby_.f[row]) + nearby.row_magnitude(row, magnitudes_.data()));
  }
  if (layout.has_blocks()) {
    for (int player = 0; player < layout.players(); ++player) {
      const Range own = layout.variables_of(player);
      double cost_size = 0;
      for (int j = own.first; j < own.end(); ++j) {
        cost_size = std::max(cost_size, caps_[j] * magnitudes_[j]);
      }
      for (int j = own.first; j < own.end(); ++j) {
        if (magnitudes_[j] > 0) caps_[j] = cost_size / magnitudes_[j];
      }
    }
  }
  caps_ = (caps_.array() > 0).select(caps_, kInfinity);
}

void Certifier::judge_regrets(const Point& point, const Vector& sizes, double tolerance,
                              double effort, const Poll& poll, Certificate& certificate) {
  const Layout& layout = model_.layout();
  RegretJudge judge(model_, point.z, true, {tolerance, kRoughGain, true}, effort, poll, sizes);
  std::vector<Doubt> doubts(layout.players(), Doubt::kNone);
  const auto hear = [&](int player, const Regret& found) {
    doubts[player] = found.doubt;
    if (found.improves()) {
      certificate.verdict = found.is_unbounded ? Verdict::kNoBestReply : Verdict::kBetterReply;
    } else if (found.is_saturated) {
      certificate.verdict = Verdict::kNoBestReply;
    } else {
      return true;
    }
    certificate.player = player;
    certificate.gain = found.at_least;
    if (certificate.verdict == Verdict::kBetterReply) certificate.reply = found.reply;
    certificate.is_certified = certificate.verdict == Verdict::kNoBestReply && found.is_certified;
    return false;
  };
  judge.judge(
      open_, [this](int player) { return is_local_minimum_[player] != 0; }, hear);
  certificate.work = judge.work_done();
  for (const int player : open_) {
    if (doubts[player] != Doubt::kNone) certificate.unproved.push_back({player, doubts[player]});
  }
}

Certificate Certifier::check(const Point& point, const SparseRows& jacobian, FirstOrderTest& test,
                             const Vector& typical, const SolveOptions& options, const Poll& poll) {
  const Layout& layout = model_.layout();
  model_.costs(costs);
  if (layout.state_on_bound(point.z) >= 0) return {Verdict::kNearSingularity};
  if (!model_.confirm(point.f, test.sizes(), costs)) return {Verdict::kUndefined};
  const bool is_smooth = !model_.has_graph() || !model_.near_switch();
  const bool tries_convexity =
      options.effort > 0 && is_smooth && convexity_.update(model_, jacobian, poll);
  // A convex player needs no second-order test, nor the copy that it reads.
  const bool tests_curvature = is_smooth && !(tries_convexity && convexity_.covers_everyone());
  if (tests_curvature) jacobian_ = jacobian;

  const double distance = std::clamp(1e3 * options.tolerance, 1e-4, 0.1);
  const SparseRows* nearby = look_nearby(point, test, distance);
  if (nearby == nullptr) {
    caps_.setConstant(model_.size(), kInfinity);
  } else {
    cap_sizes(*nearby, test);
  }
  Certificate certificate{Verdict::kEquilibrium, test.with_caps(model_, point, caps_).residual};
  if (certificate.residual > kCapMargin * options.tolerance) return {Verdict::kNearSingularity};

  const double gain_tolerance = std::max(1e-7, 100 * options.tolerance);
  open_.resize(layout.players());
  std::iota(open_.begin(), open_.end(), 0);
  if (tries_convexity) {
    const ConvexGains gains(convexity_, layout, point, test.sizes(), costs, gain_tolerance);
    const auto is_proved = [&gains](int player) { return gains.of(player).is_proved(); };
    open_.erase(std::remove_if(open_.begin(), open_.end(), is_proved), open_.end());
  }
  is_local_minimum_.assign(layout.players(), 0);
  for (const int player : open_) {
    if (player % 4096 == 4095) poll();
    if (!tests_curvature || nearby == nullptr || layout.costates_of(player).size > 0) continue;
    const CurvatureTest::Evidence evidence{
        model_,       point,   jacobian_, *nearby, 100 * options.tolerance / distance,
        test.sizes(), typical, costs};
    is_local_minimum_[player] = curvature_.is_minimum(evidence, player) ? 1 : 0;
  }
  if (options.effort == 0) {
    const auto is_minimum = [this](int player) { return is_local_minimum_[player] != 0; };
    open_.erase(std::remove_if(open_.begin(), open_.end(), is_minimum), open_.end());
  }
  if (!open_.empty())
    judge_regrets(point, test.sizes(), gain_tolerance, options.effort, poll, certificate);
  if (options.effort == 0 && layout.players() > 0)
    certificate.unproved = {{kEveryPlayer, Doubt::kNoEffort}};
  return certificate;
}

}  // namespace gne
