// The complementarity function of a classic call. Each of its three parts is an R function, or
// one of the package's own, which R has recognised and which then runs without calling back.
#pragma once

#include "bindings/classic/run.h"
#include "bindings/classic/settings.h"
#include "classic/reformulations/complementarity.h"

namespace gne::classic {

class CallbackComplementarity final : public Complementarity {
 public:
  explicit CallbackComplementarity(Run& run)
      : Complementarity(read_phi(Settings(run.get("native_phi")))), run_(run) {
    for (const Callback callback : kParts) {
      if (run.has(callback)) run.guard([&] { run.call_on_pair(callback, 1, 1); });
    }
  }

  void apply(PhiPart part, ConstVectorRef a, ConstVectorRef b, VectorRef out) override {
    const Callback callback = kParts[static_cast<std::size_t>(part)];
    if (!run_.has(callback)) return Complementarity::apply(part, a, b, out);
    // An undefined constraint is the one to blame, so it is not passed on.
    run_.guard([&] {
      for (Index r = 0; r < a.size(); ++r) {
        out[r] = std::isnan(a[r]) ? a[r] : run_.call_on_pair(callback, a[r], b[r]);
      }
    });
  }

 private:
  static constexpr std::array kParts{Callback::kCompl, Callback::kGcompla, Callback::kGcomplb};
  static Phi read_phi(const Settings& native) {
    return {native.get("family", Phi().family), native.get("parameter", 0.0)};
  }

  Run& run_;
};

}  // namespace gne::classic
