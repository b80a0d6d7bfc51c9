#include "analysis/path_follower.h"

#include "core/spread.h"

namespace gne {

namespace {

// A longer move may have been a jump to another branch, which says nothing of the next one.
constexpr double kLongestTrustedMove = 0.05;
constexpr double kFurthestPrediction = 2;

std::uint64_t hash_active_set(const Model& model, const Vector& z) {
  std::uint64_t hash = 0;
  for (Index k = 0; k < z.size(); ++k) {
    if (z[k] == model.lower()[k]) hash = scramble(hash + 2 * k + 1);
    if (z[k] == model.upper()[k]) hash = scramble(hash + 2 * k + 2);
  }
  for (int j = 0; model.layout().has_integers() && j < model.variables(); ++j) {
    if (model.layout().is_integer(j)) hash = scramble(hash + std::hash<double>()(z[j]));
  }
  return hash;
}

}  // namespace

PathFollower::PathFollower(Model& model, SolveGame solve, SolveOptions options, Vector start,
                           Vector reached)
    : model_(model),
      solve_(std::move(solve)),
      options_(std::move(options)),
      start_(std::move(start)),
      last_{{}, std::move(reached)} {}

// Extends the line through the last two solutions, if the parameters keep to their line too.
bool PathFollower::predict(const Vector& parameters) {
  if (earlier_.parameters.size() == 0 || earlier_.active_set != last_.active_set) return false;
  double ratio = kNaN;
  for (Index k = 0; k < parameters.size(); ++k) {
    const double next = parameters[k] - last_.parameters[k];
    const double previous = last_.parameters[k] - earlier_.parameters[k];
    // Parameters that stay as they are may be infinite or missing.
    if (!(std::abs(next) + std::abs(previous) > 0)) continue;
    if (std::isnan(ratio)) ratio = next / previous;
    if (!(std::abs(next - ratio * previous) <= 0.01 * std::abs(next))) return false;
  }
  if (!(std::abs(ratio) <= kFurthestPrediction)) return false;
  prediction_ = last_.z - earlier_.z;
  const Index variables = model_.layout().variables();
  const auto moves = prediction_.head(variables).array().abs();
  if ((moves > kLongestTrustedMove * last_.z.head(variables).array().abs()).any()) return false;
  prediction_ = last_.z + ratio * prediction_;
  return true;
}

const Solution& PathFollower::try_starts() {
  if (last_.z.size() == 0) return solve_(start_, options_, false);
  const auto is_final = [](const Solution& solution) {
    return solution.status == Status::kSolved || solution.status == Status::kTimeLimit ||
           solution.status == Status::kNoEquilibrium;
  };
  if (predict(model_.parameters())) {
    const Solution& predicted = solve_(prediction_, options_, true);
    if (is_final(predicted)) return predicted;
  }
  const Solution& continued = solve_(last_.z, options_, false);
  return is_final(continued) ? continued : solve_(start_, options_, false);
}

const Solution& PathFollower::solve() {
  const Solution& solution = try_starts();
  if (solution.status == Status::kSolved) {
    std::swap(last_, earlier_);
    last_.parameters = model_.parameters();
    last_.z = solution.point.z;
    last_.active_set = hash_active_set(model_, last_.z);
  }
  return solution;
}

}  // namespace gne
