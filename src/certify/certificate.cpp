#include "certify/certificate.h"

#include "certify/verify.h"
#include "core/spread.h"

namespace gne {

namespace {

constexpr int kMostSearchedBlindly = 200;
constexpr double kCapMargin = 10;

}  // namespace

void Certifier::measure_cost_sizes(const Vector& sizes, const Vector& magnitudes) {
  const Layout& layout = model_.layout();
  cost_sizes_.resize(layout.players());
  for (int player = 0; player < layout.players(); ++player) {
    double largest = 0;
    for (int j = layout.variable_start[player]; j < layout.variable_start[player + 1]; ++j) {
      largest = std::max(largest, sizes[j] * magnitudes[j]);
    }
    cost_sizes_[player] = largest;
  }
}

// Puts in doubt the players who may have a better reply far from their choice.
void Certifier::look_far(const Point& point, const FirstOrderTest& test, const Vector& typical,
                         const Poll& poll) {
  const Layout& layout = model_.layout();
  // A test that needed an allowance for rounding cannot tell a zero from a pole.
  // And in several dimensions a few probes cover little.
  const bool is_suspect = test.is_forgiving() || model_.may_hide_valleys() ||
                          (layout.has_blocks() && !model_.is_affine());
  const bool searches_all = is_suspect && layout.variables() <= kMostSearchedBlindly;
  if (!searches_all && screen_.run(point, typical, cost_sizes_, poll, doubtful_)) return;
  if (layout.players() <= kMostSearchedBlindly) doubtful_.assign(layout.players(), 1);
}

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
  nearby.extend_magnitudes(magnitudes_);
  caps_.resize(model_.size());
  for (int row = 0; row < model_.size(); ++row) {
    caps_[row] =
        kCapMargin * (std::abs(nearby_.f[row]) + nearby.row_magnitude(row, magnitudes_.data()));
  }
  if (layout.has_blocks()) {
    measure_cost_sizes(caps_, magnitudes_);
    for (int player = 0; player < layout.players(); ++player) {
      for (int j = layout.variable_start[player]; j < layout.variable_start[player + 1]; ++j) {
        if (magnitudes_[j] > 0) caps_[j] = cost_sizes_[player] / magnitudes_[j];
      }
    }
  }
  caps_ = (caps_.array() > 0).select(caps_, kInfinity);
}

Certificate Certifier::search_replies(const Point& point, double tolerance, const Poll& poll) {
  const Layout& layout = model_.layout();
  ReplyJudge judge(model_, point.z.head(layout.variables()), tolerance, true, kFullStarts, poll);
  for (int player = 0; player < layout.players(); ++player) {
    if (doubtful_[player] == 0) continue;
    const Reply reply = judge.reply_of(player);
    if (reply.improves()) {
      return {reply.unbounded ? Verdict::kNoBestReply : Verdict::kBetterReply, 0, player,
              reply.gain};
    }
    const Vector choice = entries_at(point.z, layout.moved_by(player));
    if (judge.is_saturated(player, choice) ||
        (reply.at != choice && judge.is_saturated(player, reply.at))) {
      return {Verdict::kNoBestReply, 0, player, 0};
    }
  }
  return {};
}

Certificate Certifier::check(const Point& point, const SparseRows& jacobian, FirstOrderTest& test,
                             const Vector& typical, double tolerance, const Poll& poll) {
  const Layout& layout = model_.layout();
  model_.costs(costs);
  measure_cost_sizes(test.sizes(), test.magnitudes());
  if (layout.state_on_bound(point.z) >= 0) return {Verdict::kNearSingularity};
  if (!model_.confirm(point.f, costs, cost_sizes_, test.sizes())) return {Verdict::kUndefined};
  doubtful_.assign(layout.players(), model_.has_graph() && model_.near_switch() ? 1 : 0);
  jacobian_ = jacobian;
  if (!hasty && layout.players() > 0 && layout.costates() == 0) look_far(point, test, typical, poll);

  const double distance = std::clamp(1e3 * tolerance, 1e-4, 0.1);
  const SparseRows* nearby = look_nearby(point, test, distance);
  if (nearby == nullptr) {
    caps_.setConstant(model_.size(), kInfinity);
    doubtful_.assign(layout.players(), 1);
  } else {
    cap_sizes(*nearby, test);
  }
  const double residual = test.with_caps(model_, point, caps_).residual;
  if (residual > kCapMargin * tolerance) return {Verdict::kNearSingularity, residual};

  bool any_doubt = false;
  for (int player = 0; player < layout.players(); ++player) {
    if (player % 4096 == 4095) poll();
    if (doubtful_[player] == 0 && layout.costates_of(player).size == 0 &&
        curvature_.is_minimum({model_, point, jacobian_, *nearby, 100 * tolerance / distance,
                               test.sizes(), typical, costs},
                              player)) {
      continue;
    }
    doubtful_[player] = 1;
    any_doubt = true;
  }
  Certificate certificate;
  if (any_doubt) certificate = search_replies(point, std::max(1e-7, 100 * tolerance), poll);
  certificate.residual = residual;
  return certificate;
}

}  // namespace gne
