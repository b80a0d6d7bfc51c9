// Misuse by the caller or by a user's function. It reaches R as a classed error.
#pragma once

#include <stdexcept>

namespace gne {

struct Misuse : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace gne
