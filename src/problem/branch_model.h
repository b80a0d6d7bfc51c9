// Derivatives of functions of which a recording covers one branch: exact on that branch, and by
// differences off it, where the functions have to be called.
#pragma once

#include "problem/numerical_model.h"
#include "problem/traced_model.h"

namespace gne {

class BranchModel final : public Model {
 public:
  // `branch` has no parameters. The other arguments must outlive the model.
  BranchModel(Recording branch, Functions& functions, const Poll& poll)
      : Model(functions.shared_layout(), 0, kNumericalDerivatives),
        traced_(compile(std::move(branch), poll), functions, Tracer(), poll),
        numerical_(functions, poll) {}

  bool residual(const Vector& z, Vector& f) override {
    ++residual_count_;
    current_ = &traced_;
    if (traced_.residual(z, f)) return true;
    current_ = &numerical_;
    return numerical_.residual(z, f);
  }
  bool is_limit() const override { return current_->is_limit(); }
  bool keeps_jacobian() const override { return false; }
  SparseRows& raw_jacobian() override { return current_->raw_jacobian(); }
  Vector noise() override { return current_->noise(); }
  void costs(Vector& costs) override { current_->costs(costs); }
  std::unique_ptr<Restrictions> restrict_at(ConstVectorRef x) override {
    return numerical_.restrict_at(x);
  }

 private:
  TracedModel traced_;
  NumericalModel numerical_;
  Model* current_ = &traced_;
};

}  // namespace gne
