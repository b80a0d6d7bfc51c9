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

struct Phi {
  PhiFamily family = PhiFamily::kFischerBurmeister;
  double parameter = 0;

  double value(double a, double b) const;
  // At a kink, the two slopes form a generalised gradient.
  double slope_a(double a, double b) const;
  double slope_b(double a, double b) const { return slope_a(b, a); }
};

// A complementarity function applied pair by pair. Outputs come already sized.
class Complementarity {
 public:
  virtual ~Complementarity() = default;
  virtual void values(ConstVectorRef a, ConstVectorRef b, VectorRef out) = 0;
  virtual void slopes(ConstVectorRef a, ConstVectorRef b, VectorRef in_a, VectorRef in_b) = 0;
};

class NativeComplementarity final : public Complementarity {
 public:
  explicit NativeComplementarity(Phi phi = {}) : phi_(phi) {}
  void values(ConstVectorRef a, ConstVectorRef b, VectorRef out) override;
  void slopes(ConstVectorRef a, ConstVectorRef b, VectorRef in_a, VectorRef in_b) override;

 private:
  Phi phi_;
};

}  // namespace gne
