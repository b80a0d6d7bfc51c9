// Complementarity functions: phi(a, b) = 0 exactly when a >= 0, b >= 0 and a b = 0.
#pragma once

#include "classic/choice.h"
#include "core/types.h"

namespace gne {

enum class PhiFamily : int {
  kFischerBurmeister,
  kPenalized,    // Fischer-Burmeister less parameter * max(a, 0) * max(b, 0)
  kRegularized,  // Fischer-Burmeister less epsilon^(1/4)
  kMinimum,
  kMangasarianCubic,  // Mangasarian's, with f(t) = t^3
  kLuoTseng,          // the parameter is q > 1
  kKanzowKleinmichel  // the parameter is lambda in (0, 2)
};
constexpr auto names_of(PhiFamily) {
  return std::array{"FB", "pFB", "rFB", "Min", "Man", "LT", "KK"};
}

// phi itself, or its derivative in one argument. At a kink the two form a generalised gradient.
enum class PhiPart : int { kValue, kInA, kInB };
constexpr auto names_of(PhiPart) { return std::array{"value", "a", "b"}; }

struct Phi {
  PhiFamily family = PhiFamily::kFischerBurmeister;
  double parameter = 0;

  double value(double a, double b) const;
  double derivative(double a, double b) const;  // in a; every family is symmetric
  double operator()(PhiPart part, double a, double b) const {
    if (part == PhiPart::kValue) return value(a, b);
    return part == PhiPart::kInA ? derivative(a, b) : derivative(b, a);
  }
};

// A complementarity function applied pair by pair. `out` comes already sized.
class Complementarity {
 public:
  explicit Complementarity(Phi phi) : phi_(phi) {}
  virtual ~Complementarity() = default;
  virtual void apply(PhiPart part, ConstVectorRef a, ConstVectorRef b, VectorRef out) {
    for (Index r = 0; r < a.size(); ++r) out[r] = phi_(part, a[r], b[r]);
  }

 private:
  Phi phi_;
};

}  // namespace gne
