#include "certify/convexity_screen.h"

#include <array>

#include "core/spread.h"

namespace gne {

namespace {

constexpr int kMostVariablesFullyProbed = 10000;
// A search costs too much for a larger player to be worth a mere sign of concavity.
constexpr int kLargestSuspect = 300;
constexpr double kChordShare = 0.3;
constexpr double kRounding = 1e-10;

// Where a probe sends a variable: a share of the way from its lower bound to its upper one
// or, on an open side, a multiple of its unit away. The first ones matter most.
struct Deviation {
  double share;
  double multiple;
};
constexpr int kProbes = 6;
constexpr std::array<Deviation, kProbes> kDeviations{
    {{0, -10}, {1, 10}, {0.3, -2}, {0.7, 2}, {0.1, -0.6}, {0.5, 0.6}}};

double deviate(Deviation deviation, double x, double unit, double lower, double upper) {
  if (std::isfinite(upper - lower))
    return std::min(upper, lower + deviation.share * (upper - lower));
  const double bound = deviation.multiple < 0 ? lower : upper;
  if (!std::isfinite(bound)) return x + deviation.multiple * unit;
  // From the bound itself the only way is out, and the probe then covers the short moves.
  if (x == bound)
    return x - (deviation.share + 0.01) * unit * (deviation.multiple < 0 ? -0.5 : 0.5);
  return bound + (x - bound) * std::min(deviation.share, 1 - deviation.share);
}

}  // namespace

void ConvexityScreen::place_probe(const Point& point, const Vector& typical, int probe,
                                  int probes) {
  const Layout& layout = model_.layout();
  for (int player = 0; player < layout.players(); ++player) {
    const Range own = layout.variables_of(player);
    for (int j = own.first; j < own.end(); ++j) {
      // After the two corners, the variables of a block go different ways.
      const std::size_t turn =
          own.size > 1 && probe >= 2 ? scramble(j * probes + probe) % probes : probe;
      moved_[j] = deviate(kDeviations[turn], point.z[j], std::max(std::abs(point.z[j]), typical[j]),
                          layout.lower[j], layout.upper[j]);
    }
  }
}

bool ConvexityScreen::is_below_tangent(const Point& point, int player) const {
  const Range own = model_.layout().variables_of(player);
  double tangent = 0;
  for (int j = own.first; j < own.end() && own.size <= kLargestSuspect; ++j) {
    tangent += point.f[j] * (moved_[j] - point.z[j]);
  }
  return moving_[player] - staying_[player] < (1 - 1e-7) * std::max(0.0, tangent) - slack_[player];
}

// Compares a point on the way to the probe with the chord. It changes the probe.
void ConvexityScreen::test_chords(const Point& point, Flags& doubtful) {
  const Layout& layout = model_.layout();
  moved_ += (1 - kChordShare) * (point.z.head(moved_.size()) - moved_);
  model_.deviations(moved_, between_);
  for (int player = 0; player < layout.players(); ++player) {
    if (layout.variables_of(player).size > kLargestSuspect) continue;
    const double rise = between_[player] - staying_[player];
    const double chord = kChordShare * (moving_[player] - staying_[player]);
    if (rise < -slack_[player] || rise > chord + kRounding * std::abs(chord) + slack_[player]) {
      doubtful[player] = 1;
    }
  }
}

// Along one variable, no probe may lie above the chord between its neighbours.
bool ConvexityScreen::is_convex_in_order(int player) const {
  std::array<std::pair<double, double>, kProbes + 1> points{};
  std::size_t count = 1;
  for (int probe = 0; probe < kProbes; ++probe) {
    if (!std::isfinite(rises_(probe, player))) continue;
    std::size_t place = count++;
    for (; place > 0 && points[place - 1].first > moves_(probe, player); --place) {
      points[place] = points[place - 1];
    }
    points[place] = {moves_(probe, player), rises_(probe, player)};
  }
  for (std::size_t k = 1; k + 1 < count; ++k) {
    const auto [left, low] = points[k - 1];
    const auto [right, high] = points[k + 1];
    const double chord = low + (high - low) * (points[k].first - left) / (right - left);
    if (points[k].second > chord + kRounding * (std::abs(low) + std::abs(high)) + slack_[player])
      return false;
  }
  return true;
}

// Along a chord, a player's convex variables can mask a concave one.
void ConvexityScreen::test_curvatures(const Point& point, const Vector& typical, int probes,
                                      const Poll& poll, Flags& doubtful) {
  const Layout& layout = model_.layout();
  std::vector<int> players;
  for (int player = 0; player < layout.players(); ++player) {
    const int size = layout.variables_of(player).size;
    if (size > 1 && size <= kLargestSuspect && doubtful[player] == 0) players.push_back(player);
  }
  if (players.empty()) return;
  Point far = point;
  for (int probe = 0; probe < (model_.is_affine() ? 1 : probes); ++probe) {
    if (layout.variables() > 1000) poll();
    place_probe(point, typical, probe, probes);
    far.z.head(moved_.size()) = moved_;
    if (!model_.residual(far.z, far.f)) continue;
    const SparseRows& jacobian = model_.jacobian();
    for (const int player : players) {
      if (curvature_.bends_downward(layout, jacobian, player)) doubtful[player] = 1;
    }
  }
}

bool ConvexityScreen::run(const Point& point, const Vector& typical, const Vector& cost_sizes,
                          const Poll& poll, Flags& doubtful) {
  const Layout& layout = model_.layout();
  moved_ = point.z.head(layout.variables());
  if (!model_.deviations(moved_, staying_)) return false;
  slack_ = 1e-7 * cost_sizes + 1e-12 * staying_.cwiseAbs();
  const bool in_full = layout.variables() <= kMostVariablesFullyProbed;
  const bool by_order = in_full && !layout.has_blocks();
  const int probes = in_full ? kProbes : 2;
  moves_.resize(kProbes, by_order ? layout.players() : 0);
  rises_.resizeLike(moves_);
  for (int probe = 0; probe < probes; ++probe) {
    if (layout.variables() > 1000) poll();
    place_probe(point, typical, probe, probes);
    model_.deviations(moved_, moving_);
    for (int player = 0; player < layout.players(); ++player) {
      if (is_below_tangent(point, player)) doubtful[player] = 1;
    }
    if (by_order) {
      moves_.row(probe) = moved_ - point.z.head(moved_.size());
      rises_.row(probe) = moving_ - staying_;
    } else if (in_full) {
      test_chords(point, doubtful);
    }
  }
  for (int player = 0; player < moves_.cols(); ++player) {
    if (!is_convex_in_order(player)) doubtful[player] = 1;
  }
  if (layout.has_blocks()) test_curvatures(point, typical, probes, poll, doubtful);
  return true;
}

}  // namespace gne
