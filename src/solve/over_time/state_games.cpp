#include "solve/over_time/state_games.h"

namespace gne {

namespace {

// At a damping of 1 a player's row is diagonally dominant. Below the second, a short step means
// that the state is near its answer.
constexpr double kLeastStateDamping = 1e-9;
constexpr double kFadedDamping = 1e-2;
constexpr double kMostStateDamping = 1e12;
// Multipliers and prices get this part of it, so that even a damped step keeps the constraints.
constexpr double kDampingOfPrices = 1e-4;
// A state is solved once its step is this part of its first, or this many units. The slopes of
// interpolated values magnify errors that differ from state to state, so those get the second part.
constexpr double kShareOfFirstStep = 0.05;
constexpr double kShareIfInterpolated = 1e-5;
constexpr double kNegligibleStep = 1e-11;
// A step stands if the linear model erred by less than the first part of the change that it
// predicted. Beyond the second, the Jacobians are renewed.
constexpr double kAcceptedError = 0.6;
constexpr double kStaleError = 0.2;
constexpr double kDifferenceStep = 1e-7;
// After so many rounds of changing every wrong side, only the first is changed (Murty's rule).
constexpr int kBoldRounds = 3;

}  // namespace

StateGames::StateGames(Model& model, const Vector& start, const Poll& poll)
    : model_(model), poll_(poll), states_(model.layout().over_time.states) {
  const Layout& layout = model.layout();
  const int count = layout.over_time.states;
  const int players = layout.players() / count;
  for (int j = 0; j < layout.variables() - layout.players(); ++j) {
    states_[layout.user_position(j) % count].unknowns.push_back(j);
  }
  variables_ = static_cast<Index>(states_[0].unknowns.size());
  for (int row = 0; row < layout.multipliers(); ++row) {
    const int owner = row < layout.rows() ? layout.owner_of_row(row)
                                          : layout.owner_of_costate(row - layout.rows());
    const int state = owner < 0 ? (row - layout.shared().first) % count : owner / players;
    states_[state].unknowns.push_back(layout.variables() + row);
  }
  Index most = 0;
  for (State& state : states_) {
    const auto size = static_cast<Index>(state.unknowns.size());
    state.jacobian.setZero(size, size);
    state.step.setZero(size);
    state.added.setZero(size);
    most = std::max(most, size);
  }
  units_.resize(most);
  sizes_.resize(most);
  sides_.resize(most);
  least_units_.setZero(most);
  measure_units(start);
  least_units_ = 0.1 * (typical_.array() > 0).select(typical_, 1);
}

void StateGames::measure_units(const Vector& z) {
  typical_ = least_units_;
  for (const State& state : states_) {
    for (Index k = 0; k < state.step.size(); ++k) {
      typical_[k] = std::max(typical_[k], std::abs(z[state.unknowns[k]]));
    }
  }
}

double StateGames::unit(const State& state, Index k, const Vector& z) const {
  return std::max(std::abs(z[state.unknowns[k]]), 0.1 * typical_[k]);
}

// Sets column k of each Jacobian that lacks it, by a step up or down. False if some step left the
// functions' domain, or had no room.
bool StateGames::take_difference(const Point& point, Index k, double side) {
  poll_();
  const auto lacks_column = [k](const State& state) {
    return k < state.step.size() && !state.jacobian.col(k).allFinite();
  };
  trial_.z = point.z;
  for (const State& state : states_) {
    if (!lacks_column(state)) continue;
    const int j = state.unknowns[k];
    trial_.z[j] += side * kDifferenceStep * unit(state, k, point.z);
  }
  model_.project(trial_.z);
  model_.residual(trial_.z, trial_.f);
  for (State& state : states_) {
    if (!lacks_column(state)) continue;
    const double move = trial_.z[state.unknowns[k]] - point.z[state.unknowns[k]];
    for (Index row = 0; row < state.step.size(); ++row) {
      const int i = state.unknowns[row];
      state.jacobian(row, k) = (trial_.f[i] - point.f[i]) / move;
    }
  }
  return std::none_of(states_.begin(), states_.end(), lacks_column);
}

// One difference gives a column in every state.
void StateGames::differentiate(const Point& point) {
  measure_units(point.z);
  for (State& state : states_) state.jacobian.setConstant(kNaN);
  for (Index k = 0; k < units_.size(); ++k) {
    if (!take_difference(point, k, 1)) take_difference(point, k, -1);
  }
  for (State& state : states_) {
    state.jacobian = state.jacobian.array().isFinite().select(state.jacobian, 0);
  }
  has_jacobians_ = true;
}

// Frees an unknown that its bound does not hold, and binds one that has crossed a bound.
bool StateGames::correct_sides(const State& state, const Point& point, bool only_first) {
  bool has_changed = false;
  for (Index k = 0; k < state.step.size() && !(only_first && has_changed); ++k) {
    const int j = state.unknowns[k];
    const Side before = sides_[k];
    if (before == Side::kFree) {
      const double reached = point.z[j] + state.step[k];
      if (reached < model_.lower()[j]) sides_[k] = Side::kLower;
      if (reached > model_.upper()[j]) sides_[k] = Side::kUpper;
    } else if (model_.lower()[j] < model_.upper()[j]) {
      const double slope =
          point.f[j] + state.jacobian.row(k).dot(state.step) + state.added[k] * state.step[k];
      if ((before == Side::kLower ? -slope : slope) > 1e-13 * sizes_[k]) sides_[k] = Side::kFree;
    }
    has_changed = has_changed || sides_[k] != before;
  }
  return has_changed;
}

// Sets the step that meets the damped, linearised conditions within the bounds. False if pivoting
// finds none.
bool StateGames::solve_linearised(State& state, const Point& point) {
  const Index size = state.step.size();
  for (Index k = 0; k < size; ++k) {
    const int j = state.unknowns[k];
    const double damping = state.damping * sizes_[k] / units_[k];
    state.added[k] = j < model_.layout().owned() ? damping + std::max(0.0, -state.jacobian(k, k))
                                                 : kDampingOfPrices * damping;
    sides_[k] = Side::kFree;
    if (point.z[j] == model_.lower()[j] && point.f[j] >= 0) sides_[k] = Side::kLower;
    if (point.z[j] == model_.upper()[j] && point.f[j] <= 0) sides_[k] = Side::kUpper;
  }
  for (Index round = 0; round < kBoldRounds + 4 * size; ++round) {
    auto matrix = factors_.storage(size);
    for (Index k = 0; k < size; ++k) {
      const int j = state.unknowns[k];
      const double scale = sides_[k] == Side::kFree ? 1 / sizes_[k] : 0;
      for (Index c = 0; c < size; ++c) matrix(k, c) = scale * state.jacobian(k, c) * units_[c];
      if (sides_[k] == Side::kFree) {
        matrix(k, k) += scale * state.added[k] * units_[k];
        state.step[k] = -scale * point.f[j];
      } else {
        const double bound = sides_[k] == Side::kLower ? model_.lower()[j] : model_.upper()[j];
        matrix(k, k) = 1;
        state.step[k] = (bound - point.z[j]) / units_[k];
      }
    }
    if (!factors_.factor_storage({}, 1)) return false;
    factors_.solve_in_place(state.step);
    state.step.array() *= units_.head(size).array();
    if (!correct_sides(state, point, round >= kBoldRounds)) return state.step.allFinite();
  }
  return false;
}

// Writes the state's next unknowns into the trial point. False if the state is solved, or stuck.
bool StateGames::propose_step(State& state, const Point& point) {
  const Index size = state.step.size();
  for (Index k = 0; k < size; ++k) units_[k] = unit(state, k, point.z);
  for (Index k = 0; k < size; ++k) {
    sizes_[k] = std::abs(point.f[state.unknowns[k]]);
    for (Index c = 0; c < size; ++c) sizes_[k] += std::abs(state.jacobian(k, c)) * units_[c];
    if (sizes_[k] == 0) sizes_[k] = 1;
  }
  while (state.damping < kMostStateDamping && !solve_linearised(state, point)) {
    state.damping = std::max(10 * state.damping, kFadedDamping);
  }
  if (state.damping >= kMostStateDamping) return false;
  const auto lengths = state.step.array().abs() / units_.head(size).array();
  const double length = lengths.maxCoeff();
  const double part =
      model_.layout().over_time.is_interpolated ? kShareIfInterpolated : kShareOfFirstStep;
  const double enough = state.damping <= kFadedDamping ? part * state.first_length : 0;
  if (length <= std::max(enough, kNegligibleStep)) return false;
  if (state.first_length == 0) state.first_length = std::min(length, kFadedDamping);
  const double share = 1 / std::max(1.0, lengths.head(variables_).maxCoeff());
  state.step *= share;
  for (Index k = 0; k < size; ++k) {
    const int j = state.unknowns[k];
    const double bound = sides_[k] == Side::kLower ? model_.lower()[j] : model_.upper()[j];
    trial_.z[j] =
        sides_[k] != Side::kFree && share == 1
            ? bound
            : std::clamp(point.z[j] + state.step[k], model_.lower()[j], model_.upper()[j]);
  }
  return true;
}

// How far the conditions at the trial point are from their linear model, beside the change that the
// step was to bring. Infinite where the state's functions are undefined.
double StateGames::model_error(const State& state, const Point& point) const {
  double error = 0;
  double change = 0;
  for (Index k = 0; k < state.step.size(); ++k) {
    const int j = state.unknowns[k];
    if (!std::isfinite(trial_.f[j])) return kInfinity;
    double predicted = point.f[j];
    double size = std::abs(point.f[j]);
    double moved = state.added[k] * std::abs(state.step[k]);
    for (Index c = 0; c < state.step.size(); ++c) {
      predicted += state.jacobian(k, c) * state.step[c];
      moved += std::abs(state.jacobian(k, c) * state.step[c]);
      size += std::abs(state.jacobian(k, c)) * unit(state, c, point.z);
    }
    if (size == 0) continue;
    change = std::max(change, moved / size);
    const bool is_held = trial_.z[j] == (trial_.f[j] > 0 ? model_.lower()[j] : model_.upper()[j]);
    if (!is_held) error = std::max(error, std::abs(trial_.f[j] - predicted) / size);
  }
  return error / (change + kNegligibleStep);
}

void StateGames::take_step(int index, Point& point) const {
  for (const int j : states_[index].unknowns) {
    point.z[j] = trial_.z[j];
    point.f[j] = trial_.f[j];
  }
  const Layout& layout = model_.layout();
  for (int j = layout.variables() - layout.players() + index; j < layout.variables();
       j += layout.over_time.states) {
    point.f[j] = trial_.f[j];
  }
}

void StateGames::solve(Point& point, int steps) {
  for (State& state : states_) {
    state.is_open = true;
    state.first_length = 0;
    state.damping = std::min(state.damping, 1.0);
  }
  for (int step = 0; step < steps; ++step) {
    poll_();
    const bool is_fresh = !has_jacobians_;
    if (is_fresh) differentiate(point);
    trial_.z = point.z;
    bool any_open = false;
    for (State& state : states_) {
      state.is_open = state.is_open && propose_step(state, point);
      any_open = any_open || state.is_open;
    }
    if (!any_open) return;
    model_.residual(trial_.z, trial_.f);
    for (int index = 0; index < static_cast<int>(states_.size()); ++index) {
      State& state = states_[index];
      if (!state.is_open) continue;
      const double error = model_error(state, point);
      if (error > kStaleError) has_jacobians_ = false;
      if (error <= kAcceptedError) {
        take_step(index, point);
        const double fading = error <= kStaleError ? 0.1 : 0.5;
        state.damping = std::max(fading * state.damping, kLeastStateDamping);
      } else if (is_fresh) {
        state.damping = std::max(4 * state.damping, 0.1);
      }
    }
  }
}

}  // namespace gne
