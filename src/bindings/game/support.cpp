#include "bindings/game/support.h"

namespace gne {

namespace {

SEXP current_seed() {
  return R_existsVarInFrame(R_GlobalEnv, R_SeedsSymbol) ? Rf_eval(R_SeedsSymbol, R_GlobalEnv)
                                                        : R_NilValue;
}

}  // namespace

SEXP field(SEXP list, const char* name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  if (TYPEOF(list) != VECSXP || names == R_NilValue) return R_NilValue;
  for (R_xlen_t k = 0; k < Rf_xlength(list); ++k) {
    if (std::strcmp(CHAR(STRING_ELT(names, k)), name) == 0) return VECTOR_ELT(list, k);
  }
  return R_NilValue;
}

Rcpp::RObject call_package(const char* name, std::initializer_list<SEXP> arguments) {
  return protect_from_jumps([&] {
    SEXP home = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("GNE"))));
    SEXP values = PROTECT(Rf_allocList(static_cast<int>(arguments.size())));
    SEXP cell = values;
    for (SEXP argument : arguments) {
      SETCAR(cell, argument);
      cell = CDR(cell);
    }
    SEXP result = Rf_eval(PROTECT(Rf_lcons(Rf_install(name), values)), home);
    UNPROTECT(4);
    return result;
  });
}

Record& Record::add(const char* name, SEXP value) {
  SET_VECTOR_ELT(values_, size_, value);
  SET_STRING_ELT(names_, size_++, Rf_mkChar(name));
  return *this;
}

SEXP Record::finish() {
  Rf_setAttrib(values_, R_NamesSymbol, names_);
  return values_;
}

RandomStateGuard::RandomStateGuard() : seed_(current_seed()) {}

RandomStateGuard::~RandomStateGuard() {
  if (current_seed() == seed_) return;
  if (seed_.isNULL()) {
    R_removeVarFromFrame(R_SeedsSymbol, R_GlobalEnv);
  } else {
    Rf_defineVar(R_SeedsSymbol, seed_, R_GlobalEnv);
  }
}

}  // namespace gne
