// The complementarity function of a classic call. Each of its three parts is an R function, or
// one of the package's own, which R has recognised and which then runs without calling back.
#pragma once

#include "bindings/classic/run.h"
#include "bindings/classic/settings.h"
#include "classic/reformulations/complementarity.h"

namespace gne::classic {

class CallbackComplementarity final : public Complementarity {
 public:
  explicit CallbackComplementarity(Run& run) : run_(run) {
    const Settings native(run.get("native_phi"));
    native.read("family", phi_.family);
    native.read("parameter", phi_.parameter);
    for (const Callback part : {Callback::kCompl, Callback::kGcompla, Callback::kGcomplb}) {
      if (run.has(part)) run.guard([&] { run.call_on_pair(part, 1, 1); });
    }
  }

  void values(ConstVectorRef a, ConstVectorRef b, VectorRef out) override {
    apply(Callback::kCompl, &Phi::value, a, b, out);
  }
  void slopes(ConstVectorRef a, ConstVectorRef b, VectorRef in_a, VectorRef in_b) override {
    apply(Callback::kGcompla, &Phi::slope_a, a, b, in_a);
    apply(Callback::kGcomplb, &Phi::slope_b, a, b, in_b);
  }

 private:
  void apply(Callback part, double (Phi::*native)(double, double) const, ConstVectorRef a,
             ConstVectorRef b, VectorRef& out) {
    if (!run_.has(part)) {
      for (Index r = 0; r < a.size(); ++r) out[r] = (phi_.*native)(a[r], b[r]);
      return;
    }
    // An undefined constraint is the one to blame, so it is not passed on.
    run_.guard([&] {
      for (Index r = 0; r < a.size(); ++r) {
        out[r] = std::isnan(a[r]) ? a[r] : run_.call_on_pair(part, a[r], b[r]);
      }
    });
  }

  Run& run_;
  Phi phi_;
};

}  // namespace gne::classic
