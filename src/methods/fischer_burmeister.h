// sqrt(a^2 + b^2) - a - b, which is 0 exactly when a >= 0, b >= 0 and a b = 0.
#pragma once

#include <cmath>

namespace gne {

// hypot is slow, and needed only when the squares overflow or vanish.
inline double planar_norm(double a, double b) {
  const double squares = a * a + b * b;
  return squares > 1e-280 && squares < 1e280 ? std::sqrt(squares) : std::hypot(a, b);
}

// root - a - b, where root^2 = (a + b)^2 - 2 weight a b. When one of a and b dwarfs the other,
// the plain difference cancels to 0 and would pass a violated condition as met.
inline double root_less_sum(double root, double a, double b, double weight) {
  const double sum = a + b;
  if (sum > 0 && std::isfinite(sum)) return -2 * weight * a * (b / (root + sum));
  return root - sum;
}

inline double fischer_burmeister(double a, double b) {
  return root_less_sum(planar_norm(a, b), a, b, 1);
}

// The derivative in a; swap the arguments for that in b. At (0, 0) it is a generalised gradient.
inline double fischer_burmeister_slope(double a, double b) {
  return a == 0 && b == 0 ? -0.5 : a / planar_norm(a, b) - 1;
}

}  // namespace gne
