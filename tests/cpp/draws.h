// Seeded numbers that are the same on every platform, which those of <random>'s distributions are
// not.
#pragma once

#include <random>

#include "core/types.h"

namespace gne {

class Draws {
 public:
  double between(double lower, double upper) {
    return lower + (upper - lower) * static_cast<double>(bits_() >> 11) * 0x1p-53;
  }
  Matrix matrix(Index rows, Index columns) {
    return Matrix::NullaryExpr(rows, columns, [this] { return between(-1, 1); });
  }

 private:
  std::mt19937_64 bits_{1};
};

}  // namespace gne
