#include "certify/standing_convexity.h"

#include "certify/own_bends.h"
#include "certify/own_row_reader.h"
#include "core/tasks.h"
#include "minimise/convexity.h"

namespace gne {

namespace {

constexpr double kLinear = -0.0;
// A larger dense block is left to the proof that counts its work.
constexpr int kLargestFactorised = 1500;
// Each has a table with an entry for each node.
constexpr int kMostReadingThreads = 4;

}  // namespace

// For a game with a constant Jacobian, whose rows are therefore linear in each player's variables.
void StandingConvexity::read_jacobian(const SparseRows& jacobian, int player) {
  const Layout& layout = *recording_->layout;
  const Range own = layout.variables_of(player);
  auto moduli = moduli_.segment(own.first, own.size);
  OwnRowReader reader;
  for (int j = own.first; j < own.end(); ++j) {
    double excess = 0;
    bool is_linear = true;
    reader.read(jacobian, j, own, [&](int k, double value) {
      excess += k == j ? value : -std::abs(value);
      is_linear = is_linear && value == 0;
    });
    moduli_[j] = is_linear ? kLinear : excess;
  }
  if ((moduli.array() >= 0).all()) return;
  moduli.setConstant(kNaN);
  if (own.size > kLargestFactorised) return;
  Matrix hessian = Matrix::Zero(own.size, own.size);
  for (int j = own.first; j < own.end(); ++j) {
    reader.read(jacobian, j, own,
                [&](int k, double value) { hessian(k - own.first, j - own.first) += value; });
  }
  if (const std::optional<double> share = definite_share(hessian))
    moduli = *share * hessian.diagonal();
}

// For a player with one variable. `shared` lists the shared rows that may depend on it.
double StandingConvexity::read_modulus(OwnBends& bends, int player,
                                       const std::vector<int>& shared) const {
  const Recording& game = *recording_;
  const Layout& layout = *game.layout;
  bends.begin(player, layout.variable_start[player]);
  const Interval second = bends.second(game.costs[player]);
  bool is_convex = second.lower >= 0 && second.lower < kInfinity;
  bool is_linear = second.is_zero();
  const auto test_row = [&](int row) {
    const Interval bend = bends.second(game.rows[row]);
    is_convex = is_convex && (layout.is_equality(row) ? bend.is_zero() : bend.lower >= 0);
    is_linear = is_linear && bend.is_zero();
  };
  for (int k = 0; k < layout.rows_binding(player) - layout.shared().size; ++k) {
    test_row(layout.row_binding(player, k));
  }
  for (const int position : shared) test_row(layout.shared().first + position);
  return is_convex ? (is_linear ? kLinear : std::abs(second.lower)) : kNaN;
}

void StandingConvexity::read_graph(int threads, const Poll& poll) {
  const Recording& game = *recording_;
  const Layout& layout = *game.layout;
  NodeRanges ranges;
  std::optional<Cone> cone;
  run_tasks(2, threads, poll, [&](Index task, const Poll&) {
    if (task == 0) {
      Box box = large_vector<Interval>(game.graph.inputs());
      for (int j = 0; j < layout.variables(); ++j) box[j] = {layout.lower[j], layout.upper[j]};
      std::copy(parameters_.begin(), parameters_.end(), box.begin() + game.first_parameter());
      ranges = find_ranges(game.graph, box);
    } else {
      cone.emplace(game.graph, layout.variable_start);
    }
    return true;
  });
  const Terms shared_rows(game.rows.begin() + layout.shared().first,
                          game.rows.begin() + layout.rows());
  const TermsByOwner shared(shared_rows, cone->owners());
  std::vector<Cone> cones(threads - 1, *cone);
  cones.push_back(std::move(*cone));
  run_tasks(threads, threads, poll, [&](Index part, const Poll& own_poll) {
    OwnBends bends(game.graph, ranges, std::move(cones[part]));
    std::vector<int> positions;
    const auto boundary = [&](Index k) { return static_cast<int>(layout.players() * k / threads); };
    for (int player = boundary(part); player < boundary(part + 1); ++player) {
      if (player % 4096 == 4095) own_poll();
      if (layout.variables_moved(player) != 1) continue;
      shared.find(player, positions);
      moduli_[layout.variable_start[player]] = read_modulus(bends, player, positions);
    }
    return true;
  });
}

bool StandingConvexity::covers_everyone() const {
  return recording_ && !moduli_.head(recording_->layout->owned()).hasNaN();
}

bool StandingConvexity::update(const Model& model, const SparseRows& jacobian, const Poll& poll) {
  std::shared_ptr<const Recording> recording = model.recording();
  if (!recording) return false;
  const Layout& layout = model.layout();
  const Vector& parameters = model.parameters();
  const bool is_same_game = recording == recording_;
  bool is_known = is_same_game;
  for (Index k = 0; k < parameters.size() && is_known; ++k) {
    is_known = parameters_[k].contains(parameters[k]);
  }
  if (is_known) return true;
  // An interruption must not leave part of the moduli behind as known.
  struct Forget {
    std::shared_ptr<const Recording>* pending;
    ~Forget() {
      if (pending != nullptr) pending->reset();
    }
  } forget{&recording_};
  const bool was_convex = is_same_game && covers_everyone();
  recording_ = std::move(recording);
  moduli_.setConstant(layout.variables(), kNaN);
  const Box before = std::exchange(parameters_, box_at(parameters));
  if (model.is_affine()) {
    for (int player = 0; player < layout.players(); ++player) {
      if (layout.costates_of(player).size == 0) read_jacobian(jacobian, player);
    }
  } else if (layout.owned() < 2 * layout.players()) {
    // Parameters that have moved are likely to move again, as in a sweep.
    for (Index k = 0; k < parameters.size() && was_convex; ++k) {
      if (before[k].is_point() && before[k].contains(parameters[k])) continue;
      parameters_[k] = hull(before[k], parameters[k] * Interval{0.5, 2});
    }
    const int threads = std::min(model.threads_for_players(), kMostReadingThreads);
    read_graph(threads, poll);
    if (was_convex && !covers_everyone()) {
      parameters_ = box_at(parameters);
      read_graph(threads, poll);
    }
  }
  forget.pending = nullptr;
  return true;
}

void StandingConvexity::drop_proved(const Evidence& evidence, double tolerance,
                                    std::vector<int>& players) const {
  const Layout& layout = evidence.layout;
  const Vector& z = evidence.point.z;
  const Vector& f = evidence.point.f;
  // What the multipliers of these rows pay for their slack.
  const auto slackness = [&](Range rows) {
    double total = 0;
    for (int k = layout.variables() + rows.first; k < layout.variables() + rows.end(); ++k) {
      total += std::abs(z[k]) * std::max(0.0, std::abs(f[k]) - kLostInRounding * evidence.sizes[k]);
    }
    return total;
  };
  const double shared = slackness(layout.shared());
  const auto is_proved = [&](int player) {
    double gap = shared / layout.weights[player] + slackness(layout.inequalities_of(player)) +
                 slackness(layout.equalities_of(player));
    double variation = 0;
    double curvature = 0;
    for (int j = layout.variable_start[player]; j < layout.variable_start[player + 1]; ++j) {
      if (std::isnan(moduli_[j])) return false;
      const double slope = std::abs(f[j]);
      const double room = f[j] > 0 ? z[j] - layout.lower[j] : layout.upper[j] - z[j];
      // With no curvature to lean on, a slope of 0 may be one that has underflowed.
      if (slope == 0 && moduli_[j] == 0 && !std::signbit(moduli_[j]) && z[j] != 0) return false;
      const bool is_lost = std::isinf(room) && std::signbit(moduli_[j]) &&
                           slope <= kLostInRounding * evidence.sizes[j];
      if (slope > 0 && !is_lost) gap += slope * std::min(room, slope / (2 * std::abs(moduli_[j])));
      variation += evidence.sizes[j] * std::abs(z[j]);
      curvature += moduli_[j] * z[j] * z[j];
    }
    return gap <= tolerance * std::min(variation, std::max(std::abs(evidence.costs[player]),
                                                           1e-4 * curvature));
  };
  players.erase(std::remove_if(players.begin(), players.end(), is_proved), players.end());
}

}  // namespace gne
