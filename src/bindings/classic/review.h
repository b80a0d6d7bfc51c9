// The look at a finished run. Its result is stored first, since the probes call the user's
// functions at new points, where they may fail without that being the run's fault.
#pragma once

#include "bindings/classic/run.h"
#include "classic/reformulations/diagnosis.h"

namespace gne::classic {

inline void store_result(Run& run, SEXP result) {
  const Rcpp::RObject held(result);
  run.set("result", held);
  run.set("final_record", Rcpp::clone(Rcpp::IntegerVector(run.get("record"))));
  run.enter(Stage::kReview);
}

inline void store_diagnosis(Run& run, const Diagnosis& diagnosis) {
  if (diagnosis.ailment == Ailment::kNone) return;
  Rcpp::IntegerVector finding(diagnosis.subjects.size() + 1);
  finding[0] = static_cast<int>(diagnosis.ailment);
  std::transform(diagnosis.subjects.begin(), diagnosis.subjects.end(), finding.begin() + 1,
                 [](Index subject) { return static_cast<int>(subject + 1); });
  run.set("finding", finding);
}

}  // namespace gne::classic
