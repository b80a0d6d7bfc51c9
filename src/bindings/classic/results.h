// The look at a finished run. Its result is stored first, since the probes call the user's
// functions at new points, where they may fail without that being the run's fault.
#pragma once

#include "bindings/classic/run.h"
#include "classic/reformulations/review.h"

namespace gne::classic {

inline void store_result(Run& run, SEXP result) {
  const Rcpp::RObject held(result);
  run.set("result", held);
  run.set("final_record", Rcpp::clone(Rcpp::IntegerVector(run.get("record"))));
  run.enter(Phase::kReview);
}

inline void store_finding(Run& run, const Finding& finding) {
  if (finding.fault == Fault::kNone) return;
  Rcpp::IntegerVector subjects(finding.subjects.begin(), finding.subjects.end());
  for (int& subject : subjects) ++subject;
  run.set("finding", Rcpp::List::create(Rcpp::Named("fault") = name_of(finding.fault),
                                        Rcpp::Named("subjects") = subjects));
}

}  // namespace gne::classic
