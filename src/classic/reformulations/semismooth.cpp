#include "classic/reformulations/semismooth.h"

#include "linalg/kernels.h"

namespace gne {

SemismoothEquations::SemismoothEquations(Game& game, Complementarity& phi, bool cut_ties)
    : game_(game),
      phi_(phi),
      cut_ties_(cut_ties),
      variables_(game.layout().variables()),
      constraints_(game.layout().rows()),
      slack_(constraints_),
      in_a_(constraints_),
      in_b_(constraints_) {}

void SemismoothEquations::update_slack(const Vector& z) {
  game_.constraints(z, slack_);
  slack_ = -slack_;
}

double SemismoothEquations::fill_part(bool complementarity, const Vector& z, Vector& out) {
  if (!complementarity) {
    game_.lagrangian(z, out.head(variables_));
    return dot_product(out.data(), out.data(), variables_);
  }
  update_slack(z);
  phi_.apply(PhiPart::kValue, slack_, z.tail(constraints_), out.tail(constraints_));
  return dot_product(out.data() + variables_, out.data() + variables_, constraints_);
}

void SemismoothEquations::residual(const Vector& z, Vector& out) {
  residual_within(z, kInfinity, out);
}

// Along a line search the same part tends to dominate, so it goes first.
bool SemismoothEquations::residual_within(const Vector& z, double limit, Vector& out) {
  const double first = fill_part(complementarity_leads_, z, out);
  if (first > limit) return false;
  if (fill_part(!complementarity_leads_, z, out) > first)
    complementarity_leads_ = !complementarity_leads_;
  return true;
}

void SemismoothEquations::jacobian(const Vector& z, Matrix& out) {
  const Index n = variables_;
  const Index m = constraints_;
  game_.lagrangian_jacobian(z, out.topLeftCorner(n, n));
  if (m == 0) return;
  update_slack(z);
  constraint_jacobian_.resize(m, n);
  game_.constraint_jacobian(z, constraint_jacobian_);
  phi_.apply(PhiPart::kInA, slack_, z.tail(m), in_a_);
  phi_.apply(PhiPart::kInB, slack_, z.tail(m), in_b_);
  for (Index r = 0; cut_ties_ && r < m; ++r) {
    const bool is_tie = slack_[r] > 0 && slack_[r] == z[n + r];
    if (is_tie && in_a_[r] == 0.5 && in_b_[r] == 0.5) in_a_[r] = in_b_[r] = 1;
  }
  game_.multiplier_jacobian(constraint_jacobian_, out.topRightCorner(n, m));
  for (Index j = 0; j < n; ++j) {
    for (Index r = 0; r < m; ++r) out(n + r, j) = -in_a_[r] * constraint_jacobian_(r, j);
  }
  out.bottomRightCorner(m, m) = in_b_.asDiagonal();
}

}  // namespace gne
