// A game whose conditions are multiplied by a factor with a pole at each known root, so that
// Newton's method is turned away from those (Farrell, Birkisson and Funke's deflation).
#pragma once

#include "analysis/enumerate/examiner.h"

namespace gne {

// Its Jacobian is dense. Only Newton's method may use it: it has no costs of its own.
class DeflatedModel final : public Model {
 public:
  // `base` and `roots` must outlive it. Distances are measured in `units`, one per variable.
  DeflatedModel(Model& base, const Points& roots, Vector units);

  bool residual(const Vector& z, Vector& f) override;
  SparseRows& raw_jacobian() override;
  void costs(Vector& costs) override { base_.costs(costs); }
  Vector noise() override { return factor_ * base_.noise(); }
  std::unique_ptr<Restrictions> restrict_at(ConstVectorRef x) override {
    return base_.restrict_at(x);
  }
  bool is_exact() const override { return base_.is_exact(); }
  bool is_analytic() const override { return base_.is_analytic(); }

 private:
  Model& base_;
  const Points& roots_;
  Vector units_;
  double factor_ = 1;
  Vector log_slope_;  // the gradient of the factor's logarithm
  Vector plain_;
  SparseRows jacobian_;
};

}  // namespace gne
