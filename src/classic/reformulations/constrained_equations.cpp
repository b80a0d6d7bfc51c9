#include "classic/reformulations/constrained_equations.h"

namespace gne {

ConstrainedEquations::ConstrainedEquations(Game& game)
    : game_(game), variables_(game.layout().variables()), constraints_(game.layout().rows()) {}

void ConstrainedEquations::residual(const Vector& z, Vector& out) {
  const Index n = variables_;
  const Index m = constraints_;
  game_.lagrangian(z.head(n + m), out.head(n));
  game_.constraints(z.head(n + m), out.segment(n, m));
  out.segment(n, m) += z.tail(m);
  out.tail(m) = z.segment(n, m).cwiseProduct(z.tail(m));
}

bool ConstrainedEquations::linearize(const Vector& z) {
  const Index n = variables_;
  const Index m = constraints_;
  lagrangian_jacobian_.resize(n, n);
  constraint_jacobian_.resize(m, n);
  multiplier_jacobian_.resize(n, m);
  game_.lagrangian_jacobian(z.head(n + m), lagrangian_jacobian_);
  game_.constraint_jacobian(z.head(n + m), constraint_jacobian_);
  game_.multiplier_jacobian(constraint_jacobian_, multiplier_jacobian_);
  return lagrangian_jacobian_.allFinite() && constraint_jacobian_.allFinite();
}

void ConstrainedEquations::jacobian(const Vector& z, Matrix& out) {
  const Index n = variables_;
  const Index m = constraints_;
  linearize(z);
  out.setZero();
  out.topLeftCorner(n, n) = lagrangian_jacobian_;
  out.block(0, n, n, m) = multiplier_jacobian_;
  out.block(n, 0, m, n) = constraint_jacobian_;
  for (Index r = 0; r < m; ++r) {
    out(n + r, n + m + r) = 1;
    out(n + m + r, n + r) = z[n + m + r];
    out(n + m + r, n + m + r) = z[n + r];
  }
}

bool ConstrainedEquations::solve_linearized(const Vector& z, const Vector& rhs, Vector& d,
                                            const Poll& poll) {
  const Index n = variables_;
  const Index m = constraints_;
  const auto u = z.segment(n, m).array();
  const auto w = z.tail(m).array();
  Matrix& reduced = lagrangian_jacobian_;
  // Most constraints involve few variables, so the zeros of dc/dx are worth skipping.
  for (Index k = 0; k < n; ++k) {
    for (Index r = 0; r < m; ++r) {
      const double entry = constraint_jacobian_(r, k);
      if (entry != 0) reduced.col(k) += (entry * u[r] / w[r]) * multiplier_jacobian_.col(r);
    }
    if (k % 64 == 63) poll();
  }
  if (!lu_.factor(reduced, poll)) return false;
  d.segment(n, m) = (rhs.tail(m).array() - u * rhs.segment(n, m).array()) / w;
  d.head(n) = rhs.head(n) - multiplier_jacobian_.lazyProduct(d.segment(n, m));
  lu_.solve_in_place(d.head(n));
  d.tail(m) = rhs.segment(n, m) - constraint_jacobian_.lazyProduct(d.head(n));
  d.segment(n, m) = (rhs.tail(m).array() - u * d.tail(m).array()) / w;
  return d.allFinite();
}

Vector ConstrainedEquations::moved_inside(Vector z, double ftol, bool cover_constraints) {
  const Index n = variables_;
  const Index m = constraints_;
  Vector h(z.size());
  residual(z, h);
  if ((z.tail(2 * m).array() >= 0).all() && max_norm(h) <= ftol) return z;
  z.tail(2 * m) = (z.tail(2 * m).array() <= 0).select(1, z.tail(2 * m));
  if (!cover_constraints) return z;
  Vector values(m);
  game_.constraints(z.head(n + m), values);
  for (Index r = 0; r < m; ++r) {
    if (values[r] + z[n + m + r] <= 0) z[n + m + r] = std::max(1 - values[r], -1.001 * values[r]);
  }
  return z;
}

RootResult ConstrainedEquations::solve(const Vector& start,
                                       const PotentialReductionOptions& options,
                                       const Monitor& monitor) {
  // A line search needs the potential at the start, and so the logarithm of c + w.
  const bool searches = options.search.global != Globalization::kNone;
  return solve_potential_reduction(*this, moved_inside(start, options.stop.ftol, searches), options,
                                   monitor);
}

RootResult ConstrainedEquations::solve(const Vector& start, const AffineScalingOptions& options,
                                       const Monitor& monitor) {
  return solve_affine_scaling(*this, variables_, moved_inside(start, options.stop.ftol, false),
                              options, monitor);
}

}  // namespace gne
