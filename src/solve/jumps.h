// Variables at which their owner's cost jumps, as it does at a fixed cost. No derivative keeps such
// a variable in place, so Newton's method is told to.
#pragma once

#include "problem/model.h"

namespace gne {

// Holds the variables that are on jumps at z, the model's last point, for as long as it lives.
// That is still the last point afterwards.
class HeldOnJumps {
 public:
  HeldOnJumps(Model& model, const Vector& z, const Poll& poll);
  ~HeldOnJumps();
  HeldOnJumps(const HeldOnJumps&) = delete;
  HeldOnJumps& operator=(const HeldOnJumps&) = delete;

 private:
  Model& model_;
  std::vector<int> held_;
};

}  // namespace gne
