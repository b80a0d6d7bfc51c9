#include "bindings/game/support.h"

namespace gne {

namespace {

SEXP current_seed() {
  return R_existsVarInFrame(R_GlobalEnv, R_SeedsSymbol) ? Rf_eval(R_SeedsSymbol, R_GlobalEnv)
                                                        : R_NilValue;
}

// -1 if there is no such name.
R_xlen_t position_of(SEXP values, const char* name) {
  SEXP names = Rf_getAttrib(values, R_NamesSymbol);
  const R_xlen_t size = Rf_xlength(names);
  for (R_xlen_t k = 0; k < size; ++k) {
    if (std::strcmp(CHAR(STRING_ELT(names, k)), name) == 0) return k;
  }
  return -1;
}

}  // namespace

SEXP field(SEXP list, const char* name) {
  const R_xlen_t position = TYPEOF(list) == VECSXP ? position_of(list, name) : -1;
  return position < 0 ? R_NilValue : VECTOR_ELT(list, position);
}

double named_number(SEXP numbers, const char* name) {
  const R_xlen_t position = position_of(numbers, name);
  if (position < 0) throw std::invalid_argument(std::string("no option is named ") + name);
  return as_vector(numbers)[position];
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
  names_.at(size_++) = name;
  return *this;
}

SEXP Record::finish() const {
  const Rcpp::Shield<SEXP> list(Rf_lengthgets(values_, size_));
  const Rcpp::Shield<SEXP> names(Rf_allocVector(STRSXP, size_));
  for (int k = 0; k < size_; ++k) SET_STRING_ELT(names, k, Rf_mkChar(names_[k]));
  Rf_setAttrib(list, R_NamesSymbol, names);
  return list;
}

void write_to(SEXP ledger, const char* name, SEXP value) {
  const Rcpp::Shield<SEXP> held(value);
  Rf_defineVar(Rf_install(name), held, ledger);
}

RandomStateGuard::RandomStateGuard() : seed_(current_seed()) {}

bool RandomStateGuard::has_moved() const { return !R_compute_identical(current_seed(), seed_, 0); }

RandomStateGuard::~RandomStateGuard() {
  if (current_seed() == seed_) return;
  if (seed_.isNULL()) {
    R_removeVarFromFrame(R_SeedsSymbol, R_GlobalEnv);
  } else {
    Rf_defineVar(R_SeedsSymbol, seed_, R_GlobalEnv);
  }
}

}  // namespace gne
