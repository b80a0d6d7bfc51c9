#include "analysis/enumerate/deflation.h"

namespace gne {

DeflatedProblem::DeflatedProblem(ComplementarityProblem& base, const Points& roots, Vector units)
    : ComplementarityProblem(base),
      base_(base),
      roots_(roots),
      units_(std::move(units)),
      jacobian_{std::make_shared<const SparsePattern>(
                    SparsePattern::dense(static_cast<int>(base.size()))),
                Vector(base.size() * base.size())} {}

// Each root gives 1 + 1 / distance^2, which is near 1 far away and so makes no root there.
bool DeflatedProblem::residual(const Vector& z, Vector& f) {
  const bool defined = base_.residual(z, plain_);
  const Index variables = units_.size();
  factor_ = 1;
  log_slope_.setZero(size());
  for (const Vector& root : roots_) {
    const auto offset = (z.head(variables) - root.head(variables)).cwiseQuotient(units_);
    const double square = offset.squaredNorm();
    factor_ *= 1 + 1 / square;
    log_slope_.head(variables) -= 2 / (square * (1 + square)) * offset.cwiseQuotient(units_);
  }
  f = factor_ * plain_;
  return defined && f.allFinite();
}

SparseRows& DeflatedProblem::raw_jacobian() {
  const auto n = static_cast<int>(size());
  // Its values go row by row.
  Eigen::Map<Matrix> transposed(jacobian_.values.data(), n, n);
  transposed = base_.jacobian().to_dense(n, n).transpose() + log_slope_ * plain_.transpose();
  transposed *= factor_;
  return jacobian_;
}

}  // namespace gne
