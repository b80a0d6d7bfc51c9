// R's compiler leaves small closures alone, yet a solver may call them millions of times. So each
// callback's calls are counted, across solves, and a busy one is compiled. The count is held
// weakly: it keeps none of the user's data alive.
#pragma once

#include "bindings/r_api.h"

namespace gne::classic {

// The entries of a history, which is an R list.
enum HistoryEntry : int { kSource, kCompiled, kCalls, kHistorySize };

// Compiling costs about as much as it then saves over this many calls.
inline constexpr double kCallsWorthCompiling = 5000;

// The history that `histories` holds under `name`; a new one unless it is that of `function`.
// Runs under protect_from_jumps().
inline SEXP find_history(SEXP histories, SEXP name, SEXP function) {
  if (R_existsVarInFrame(histories, name)) {
    SEXP reference = Rf_eval(name, histories);
    SEXP history = R_WeakRefValue(reference);
    if (history != R_NilValue && VECTOR_ELT(history, kSource) == function) return history;
    R_RunWeakRefFinalizer(reference);
  }
  SEXP request = PROTECT(Rf_lang2(Rf_install("environment"), function));
  SEXP owner = PROTECT(Rf_eval(request, R_BaseEnv));
  SEXP history = PROTECT(Rf_allocVector(VECSXP, kHistorySize));
  SET_VECTOR_ELT(history, kSource, function);
  SET_VECTOR_ELT(history, kCalls, Rf_ScalarReal(0));
  SEXP reference = PROTECT(R_MakeWeakRef(owner, history, R_NilValue, FALSE));
  Rf_defineVar(name, reference, histories);
  UNPROTECT(4);
  return R_WeakRefValue(reference);
}

}  // namespace gne::classic
