#include "certify/standing_convexity.h"

#include <Eigen/LU>

#include "certify/own_curvature.h"
#include "certify/own_row_reader.h"
#include "minimise/convexity.h"
#include "problem/rounding.h"

namespace gne {

namespace {

// A larger dense block is left to the proof that counts its work.
constexpr int kLargestFactorised = 1500;
constexpr int kLargestReduced = 200;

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
    moduli_[j] = excess;
    is_linear_[j] = is_linear ? 1 : 0;
  }
  if ((moduli.array() >= 0).all()) return;
  moduli.setConstant(kNaN);
  if (own.size > kLargestFactorised) return;
  Matrix hessian = Matrix::Zero(own.size, own.size);
  for (int j = own.first; j < own.end(); ++j) {
    reader.read(jacobian, j, own,
                [&](int k, double value) { hessian(k - own.first, j - own.first) += value; });
  }
  read_hessian(hessian, player);
}

void StandingConvexity::read_hessian(const Matrix& hessian, int player) {
  const Range own = recording_->layout->variables_of(player);
  const std::optional<double> share =
      own.size == 1 && hessian(0, 0) >= 0 ? std::optional(1.0) : definite_share(hessian);
  if (share) moduli_.segment(own.first, own.size) = *share * hessian.diagonal();
}

// For a player with states in such a game. Its curvature is that along the moves which keep their
// conditions, that is, on the null space of those.
void StandingConvexity::read_reduced_jacobian(const SparseRows& jacobian, int player) {
  const Layout& layout = *recording_->layout;
  const Range own = layout.variables_of(player);
  const int size = layout.variables_moved(player);
  const int states = size - own.size;
  if (size > kLargestReduced) return;
  // The rows are the player's first-order conditions, and then the conditions of its states.
  Matrix block = Matrix::Zero(size + states, size);
  OwnRowReader reader;
  for (int k = 0; k < block.rows(); ++k) {
    const int row =
        k < size ? layout.stationarity_of(player, k) : layout.variable_moved(player, k - states);
    for (const Range columns : {own, Range{layout.owned(), layout.unowned}}) {
      reader.read(jacobian, row, columns, [&](int variable, double value) {
        const int place = layout.place_among_moved(player, variable);
        if (place >= 0) block(k, place) += value;
      });
    }
  }
  const Eigen::FullPivLU<Matrix> conditions(block.bottomRightCorner(states, states));
  if (!conditions.isInvertible()) return;
  Matrix moves = Matrix::Identity(size, own.size);
  moves.bottomRows(states) = -conditions.solve(block.bottomLeftCorner(states, own.size));
  pulls_.segment(own.first, own.size) = moves.bottomRows(states).cwiseAbs().colwise().maxCoeff();
  read_hessian(moves.transpose() * block.topRows(size) * moves, player);
}

// `shared` lists the shared rows that may depend on the player.
void StandingConvexity::read_player(OwnCurvature& curvature, int player,
                                    const std::vector<int>& shared) {
  const Recording& game = *recording_;
  const Layout& layout = *game.layout;
  const Range own = layout.variables_of(player);
  curvature.begin(player, own);
  const Interval of_cost = curvature.second(game.costs[player]);
  if (!std::isfinite(of_cost.lower)) return;
  auto moduli = moduli_.segment(own.first, own.size);
  curvature.find_moduli(game.costs[player], moduli);
  bool is_convex = (moduli.array() >= 0).all();
  bool is_linear = of_cost.is_zero();
  const auto test_row = [&](int row) {
    if (!is_convex) return;
    const Interval second = curvature.second(game.rows[row]);
    is_convex = layout.is_equality(row) ? second.is_zero() : second.lower >= 0;
    is_linear = is_linear && second.is_zero();
  };
  for (int k = 0; k < layout.rows_binding(player) - layout.shared().size; ++k) {
    test_row(layout.row_binding(player, k));
  }
  for (const int position : shared) test_row(layout.shared().first + position);
  if (!is_convex) moduli.setConstant(kNaN);
  std::fill_n(is_linear_.begin() + own.first, own.size, is_convex && is_linear ? 1 : 0);
}

// One thread reads all players, since each further one would need its own tables of the nodes.
void StandingConvexity::read_graph(const Poll& poll) {
  const Recording& game = *recording_;
  const Layout& layout = *game.layout;
  Cone cone(game.graph, layout.variable_start);
  const Terms shared_rows(game.rows.begin() + layout.shared().first,
                          game.rows.begin() + layout.rows());
  const TermsByOwner shared(shared_rows, cone.owners());
  RangePass pass(game.graph);
  for (int j = 0; j < game.first_parameter(); ++j) {
    pass.set_input(
        j, j < layout.variables() ? Interval{layout.lower[j], layout.upper[j]} : Interval{});
  }
  for (int k = 0; k < game.parameters(); ++k)
    pass.set_input(game.first_parameter() + k, parameters_[k]);
  OwnCurvature curvature(game.graph, std::move(pass), std::move(cone));
  std::vector<int> positions;
  Budget pace(kInfinity, poll);
  for (int player = 0; player < layout.players(); ++player) {
    if (layout.costates_of(player).size > 0) continue;
    shared.find(player, positions);
    read_player(curvature, player, positions);
    pace.spend(1 + static_cast<double>(curvature.nodes_read()));
  }
}

bool StandingConvexity::covers_everyone() const {
  return recording_ && !moduli_.head(recording_->layout->owned()).hasNaN();
}

bool StandingConvexity::update(const Model& model, const SparseRows& jacobian, const Poll& poll) {
  std::shared_ptr<const Recording> recording = model.recording();
  if (!recording || model.layout().over_time.is_interpolated) return false;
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
  const auto forget_moduli = [&] {
    moduli_.setConstant(layout.variables(), kNaN);
    is_linear_.assign(layout.variables(), 0);
  };
  forget_moduli();
  pulls_.setZero(layout.costates() > 0 ? layout.variables() : 0);
  const Box before = std::exchange(parameters_, box_at(parameters));
  if (model.is_affine()) {
    for (int player = 0; player < layout.players(); ++player) {
      if (player % 256 == 255) poll();
      if (layout.costates_of(player).size == 0) {
        read_jacobian(jacobian, player);
      } else {
        read_reduced_jacobian(jacobian, player);
      }
    }
  } else {
    // Parameters that have moved are likely to move again, as in a sweep.
    for (Index k = 0; k < parameters.size() && was_convex; ++k) {
      if (before[k].is_point() && before[k].contains(parameters[k])) continue;
      parameters_[k] = hull(before[k], parameters[k] * Interval{0.5, 2});
    }
    read_graph(poll);
    if (was_convex && !covers_everyone()) {
      parameters_ = box_at(parameters);
      forget_moduli();
      read_graph(poll);
    }
  }
  forget.pending = nullptr;
  return true;
}

ConvexGains::ConvexGains(const StandingConvexity& convexity, const Layout& layout,
                         const Point& point, const Vector& sizes, const Vector& costs,
                         double tolerance)
    : convexity_(convexity),
      layout_(layout),
      point_(point),
      sizes_(sizes),
      costs_(costs),
      tolerance_(tolerance),
      shared_slack_(price_of_slack(layout.shared())) {}

// What the multipliers of these rows pay for a slack that is more than rounding.
double ConvexGains::price_of_slack(Range rows) const {
  double total = 0;
  for (int k = layout_.variables() + rows.first; k < layout_.variables() + rows.end(); ++k) {
    total +=
        std::abs(point_.z[k]) * std::max(0.0, std::abs(point_.f[k]) - kErrorOfIterate * sizes_[k]);
  }
  return total;
}

// What is left of the player's first-order conditions in its states.
double ConvexGains::error_of_costates(int player) const {
  double error = 0;
  for (int k = layout_.variables_of(player).size; k < layout_.variables_moved(player); ++k) {
    error += std::abs(point_.f[layout_.stationarity_of(player, k)]);
  }
  return error;
}

Regret ConvexGains::of(int player) const {
  Regret result{{}, 0};
  const double costate_error = layout_.costates() > 0 ? error_of_costates(player) : 0;
  double gap = shared_slack_ / layout_.weights[player] +
               price_of_slack(layout_.inequalities_of(player)) +
               price_of_slack(layout_.equalities_of(player));
  Stake stake{costs_[player], influence_of(layout_, player, point_.z, sizes_)};
  double minor_gains = 0;  // of the variables whose own influence does not excuse them
  for (int j = layout_.variable_start[player]; j < layout_.variable_start[player + 1]; ++j) {
    const double x = point_.z[j];
    // With the states written in, the slope may differ from F by this much, either way.
    const double doubt = costate_error * convexity_.pull_on_states(j);
    const double slope = std::abs(point_.f[j]) + doubt;
    const double modulus = std::abs(convexity_.moduli()[j]);
    const bool is_linear = convexity_.is_linear(j);
    // With no curvature to lean on, a slope of 0 may be one that has underflowed.
    if (std::isnan(modulus + slope) || (slope == 0 && modulus == 0 && !is_linear && x != 0))
      return result;
    const double room = std::max(point_.f[j] + doubt > 0 ? x - layout_.lower[j] : 0,
                                 point_.f[j] - doubt < 0 ? layout_.upper[j] - x : 0);
    const bool is_lost = is_linear && std::isinf(room) && slope <= kLostInRounding * sizes_[j];
    if (slope == 0 || is_lost) continue;
    // No best reply lies further off than this step.
    const double step = std::min(room, slope / modulus);
    const double gain = step * (slope - modulus * step / 2);
    gap += gain;
    if (is_linear && slope <= kErrorOfIterate * sizes_[j]) {
      stake.rounding += gain;
    } else if (step <= tolerance_ * std::abs(x)) {
      stake.correction += gain / 2;
    } else if (layout_.variables_of(player).size > 1) {
      const int k = j - layout_.variable_start[player];
      if (gain > tolerance_ * influence_of(layout_, player, k, point_.z, sizes_))
        minor_gains += gain;
    }
  }
  // Whether the larger variables may excuse these gains is for regret() to say.
  if (minor_gains > tolerance_ * kLeastContinuousShare * stake.size()) return result;
  if (!std::isfinite(gap + stake.cost)) return result;
  result.at_most = gap;
  result.negligible = negligible_gain(stake, tolerance_);
  return result;
}

}  // namespace gne
