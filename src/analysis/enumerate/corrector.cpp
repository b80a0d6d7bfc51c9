#include "analysis/enumerate/corrector.h"

#include <cmath>

#include "core/spread.h"
#include "methods/fischer_burmeister.h"

namespace gne {

namespace {

constexpr int kMostIterations = 40;
constexpr int kPatience = 3;

struct Paired {
  double value;
  double by_room;
  double by_push;
};

// Zero just when both are at least 0 and one is 0. With endless room it is the push.
Paired pair_up(double room, double push) {
  if (!std::isfinite(room)) return {push, 0, 1};
  return {-fischer_burmeister(room, push), -fischer_burmeister_slope(room, push),
          -fischer_burmeister_slope(push, room)};
}

}  // namespace

Corrector::Corrector(Examiner& examiner)
    : examiner_(examiner), model_(examiner.form()), least_squares_(model_.size(), model_.size()) {}

bool Corrector::evaluate(const Vector& z) {
  examiner_.poll()();
  if (!model_.residual(z, f_)) return false;
  const auto size = static_cast<int>(model_.size());
  jacobian_ = model_.jacobian().to_dense(size, size);
  return true;
}

// A multiplier's unit is the least price at which it outweighs the rest of some gradient.
void Corrector::choose_scaling(const Vector& z) {
  const Index variables = examiner_.variables();
  Vector& unit = scaling_.unit;
  unit = z.cwiseAbs();
  unit.head(variables) = examiner_.units_at(z);
  const Vector gradients = f_.cwiseAbs() + jacobian_.cwiseAbs() * unit;
  for (Index k = variables; k < z.size(); ++k) {
    double price = kInfinity;
    for (Index j = 0; j < variables; ++j) {
      if (gradients[j] > 0) price = std::min(price, gradients[j] / std::abs(jacobian_(j, k)));
    }
    unit[k] = std::isfinite(price + model_.upper()[k]) || price == kInfinity ? 1 : price;
  }
  const Vector sizes = f_.cwiseAbs() + jacobian_.cwiseAbs() * unit;
  scaling_.row = (sizes.array() > 0).select(sizes.cwiseInverse(), 1);
}

void Corrector::linearise(const Vector& z) {
  residual_.resize(z.size());
  slopes_ = scaling_.row.asDiagonal() * jacobian_ * scaling_.unit.asDiagonal();
  for (Index k = 0; k < z.size(); ++k) {
    const Paired above =
        pair_up((model_.upper()[k] - z[k]) / scaling_.unit[k], -scaling_.row[k] * f_[k]);
    const Paired below = pair_up((z[k] - model_.lower()[k]) / scaling_.unit[k], -above.value);
    residual_[k] = below.value;
    slopes_.row(k) *= below.by_push * above.by_push;
    slopes_(k, k) += below.by_room + below.by_push * above.by_room;
  }
}

void Corrector::guess_prices(Vector& z, Index key) {
  if (!evaluate(z)) return;
  choose_scaling(z);
  for (int row = 0; row < model_.layout().rows(); ++row) {
    const Index k = examiner_.variables() + row;
    const double share = patternless(key * z.size() + k);
    if (share < 0.7 && !model_.layout().is_equality(row)) z[k] = share * scaling_.unit[k];
  }
}

bool Corrector::correct(Vector& z, Index pinned) {
  return descend(z, pinned, 1e-11 * model_.precision().residual_loss);
}

void Corrector::sharpen(Vector& z, Index pinned) {
  descend(z, pinned, kEpsilon / 4);
  for (Index k = examiner_.variables(); k < z.size(); ++k) {
    if (std::abs(z[k]) < 1e-10 * scaling_.unit[k]) z[k] = 0;
  }
}

bool Corrector::descend(Vector& z, Index pinned, double enough) {
  double least = kInfinity;
  int idle = 0;
  Vector step(z.size());
  for (int iteration = 0; iteration < kMostIterations && evaluate(z); ++iteration) {
    // Without a pin the way may be long, and units from far behind would flatter the error.
    if (iteration == 0 || (pinned < 0 && iteration % 8 == 0)) {
      choose_scaling(z);
      least = kInfinity;
    }
    linearise(z);
    const double error = residual_.norm();
    if (error <= enough) return true;
    idle = error < 0.8 * least ? 0 : idle + 1;
    least = std::min(least, error);
    if (pinned >= 0) slopes_.col(pinned).setZero();
    const double damping = std::max(1e-9, 0.3 * error);
    if (idle >= kPatience || !least_squares_.solve(slopes_, residual_, damping, step)) break;
    if (pinned >= 0) step[pinned] = 0;
    z += step.cwiseProduct(scaling_.unit);
    model_.project(z);
  }
  return false;
}

}  // namespace gne
