// Variables that no first-order condition keeps in place, so that Newton's method is told to.
#pragma once

#include "methods/scaling.h"
#include "problem/model.h"

namespace gne {

// Whether the cost changes, as the k-th variable leaves `choice`, by an amount that does not shrink
// with the step.
bool is_on_jump(Functions& problem, Vector choice, Index k);

// The variables at which their owner's cost jumps, as it does at a fixed cost. z is the model's
// last point, before and after.
std::vector<int> variables_on_jumps(Model& model, const Vector& z, const Poll& poll);

// A cost such as x * log(x) is undefined on its bound, and may be least too near to it for any
// number to tell. This moves each variable that is on such a bound just inside, and returns those.
// `point` is the model's last one, and `jacobian` its Jacobian.
std::vector<int> leave_open_bounds(const Model& model, const SparseRows& jacobian, Point& point);

// At a point with no first-order conditions, a constraint that binds has no known price, so this
// sets its multiplier to NaN. False if a shared one binds, since that needs a price. `point` is the
// model's last one.
bool mark_unknown_prices(Model& model, Point& point);

// Holds variables at their values in z, as if by bounds, for as long as it lives.
class HeldVariables {
 public:
  HeldVariables(Model& model, const std::vector<int>& held, const Vector& z)
      : model_(held.empty() ? nullptr : &model) {
    if (model_ != nullptr) model_->hold(held, z);
  }
  ~HeldVariables() {
    if (model_ != nullptr) model_->hold({}, model_->lower());
  }
  HeldVariables(const HeldVariables&) = delete;
  HeldVariables& operator=(const HeldVariables&) = delete;

 private:
  Model* model_;
};

}  // namespace gne
