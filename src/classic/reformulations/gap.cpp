#include "classic/reformulations/gap.h"

namespace gne {

void GapIntegrand::anchor(const Vector& x) {
  x_ = x;
  if (kind_ == GapKind::kNikaidoIsoda) return;
  own_gradient_.resize(x.size());
  game_.own_gradient(x, own_gradient_);
}

// Visits each player, with deviation_ holding x after that player alone has moved to y.
template <typename Visit>
void GapIntegrand::for_each_deviation(const Vector& y, Visit visit) {
  deviation_ = x_;
  for (int player = 0; player < game_.layout().players(); ++player) {
    const Range own = game_.layout().variables_of(player);
    deviation_.segment(own.first, own.size) = y.segment(own.first, own.size);
    visit(player, own);
    deviation_.segment(own.first, own.size) = x_.segment(own.first, own.size);
  }
}

double GapIntegrand::value(const Vector& y) {
  double total = 0;
  if (kind_ == GapKind::kVariational) {
    total = own_gradient_.dot(y - x_);
  } else {
    for_each_deviation(y, [&](int player, Range) { total += game_.cost(deviation_, player); });
  }
  return total + alpha_ / 2 * (y - x_).squaredNorm();
}

double GapIntegrand::offset() { return kind_ == GapKind::kVariational ? 0 : value(x_); }

void GapIntegrand::gradient(const Vector& y, Vector& out) {
  if (kind_ == GapKind::kVariational) {
    out = own_gradient_;
  } else {
    for_each_deviation(y, [&](int player, Range own) {
      game_.player_gradient(deviation_, player, out.segment(own.first, own.size));
    });
  }
  out += alpha_ * (y - x_);
}

void GapIntegrand::anchor_gradient(const Vector& y, Vector& out) {
  const Index n = x_.size();
  out = alpha_ * (y - x_);
  if (kind_ == GapKind::kVariational) {
    // With no multipliers the Lagrangian is F.
    Vector z = Vector::Zero(n + game_.layout().rows());
    z.head(n) = x_;
    Matrix jacobian(n, n);
    game_.lagrangian_jacobian(z, jacobian);
    out += own_gradient_ + jacobian.transpose().lazyProduct(x_ - y);
    return;
  }
  Vector term(n);
  for_each_deviation(y, [&](int player, Range own) {
    game_.cost_gradient(x_, player, term);
    out += term;
    game_.cost_gradient(deviation_, player, term);
    term.segment(own.first, own.size).setZero();
    out -= term;
  });
}

Gap::Gap(Game& game, const GapOptions& options, const Poll& poll)
    : options_(options),
      integrand_(game, options.kind, options.alpha),
      game_(game),
      sqp_(integrand_, game, game.layout().variables(), options.alpha > 0 ? options.alpha : 1e-3,
           options.max_inner_iterations > 0 ? options.max_inner_iterations
                                            : 200 + 10 * game.layout().variables(),
           poll),
      guess_(options.first_guess) {}

bool Gap::is_feasible(const Vector& x) {
  Vector values(game_.constraint_count());
  game_.constraints(x, values);
  return (values.array() <= 0).all();
}

MappedPoint Gap::evaluate(const Vector& x) {
  MappedPoint point{x, x};
  if (!x.allFinite()) return point;
  integrand_.anchor(x);
  const double offset = integrand_.offset();
  const bool is_warm = guess_.size() > 0;
  const SqpResult& inner = sqp_.minimize(is_warm ? guess_ : x);
  // The old answer is a poor start if it fails, or leads to a y that is worse than staying at x.
  const double noise = 1e-12 * (1 + std::abs(offset));
  if (is_warm &&
      (inner.status != SqpStatus::kConverged || (inner.value > offset + noise && is_feasible(x)))) {
    sqp_.minimize(x);
  }
  // The variational reply is a projection, which is never unbounded.
  point.is_out_of_reach =
      options_.kind == GapKind::kVariational && inner.status == SqpStatus::kUnbounded;
  if (!has_reply()) return point;
  point.y = guess_ = inner.y;
  point.gap = offset - inner.value;
  point.least_gap = options_.alpha / 2 * (point.y - x).squaredNorm();
  point.is_reliable = inner.status == SqpStatus::kConverged ||
                      (inner.status == SqpStatus::kStalled && options_.trust_stalls);
  return point;
}

void Gap::gradient(const Vector& /*x*/, Vector& out) {
  integrand_.anchor_gradient(last_inner().y, out);
}

}  // namespace gne
