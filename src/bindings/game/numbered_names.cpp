#include "bindings/game/numbered_names.h"

#include <R_ext/Altrep.h>

#include <array>
#include <cstdio>

namespace gne {

namespace {

constexpr int kFewNames = 1000;

R_altrep_class_t lazy_class;  // set once, when the package is loaded

// A lazy vector's first datum is its length, or NULL once it is complete. Its second holds the
// names made so far, with "" for the others.
bool is_complete(SEXP names) { return R_altrep_data1(names) == R_NilValue; }

R_xlen_t count_of(SEXP names) {
  return is_complete(names) ? Rf_xlength(R_altrep_data2(names)) : INTEGER(R_altrep_data1(names))[0];
}

SEXP name_at(SEXP names, R_xlen_t position) {
  PROTECT(names);
  if (R_altrep_data2(names) == R_NilValue) {
    R_set_altrep_data2(names, Rf_allocVector(STRSXP, count_of(names)));
  }
  SEXP made = R_altrep_data2(names);
  if (!is_complete(names) && STRING_ELT(made, position) == R_BlankString) {
    std::array<char, 16> text{};
    std::snprintf(text.data(), text.size(), "x%d", static_cast<int>(position + 1));
    SET_STRING_ELT(made, position, Rf_mkChar(text.data()));
  }
  UNPROTECT(1);
  return STRING_ELT(made, position);
}

SEXP completed(SEXP names) {
  if (!is_complete(names)) {
    for (R_xlen_t position = 0; position < count_of(names); ++position) name_at(names, position);
    R_set_altrep_data1(names, R_NilValue);
  }
  return R_altrep_data2(names);
}

}  // namespace

void register_numbered_names(DllInfo* dll) {
  lazy_class = R_make_altstring_class("numbered_names", "GNE", dll);
  R_set_altrep_Length_method(lazy_class, count_of);
  R_set_altstring_Elt_method(lazy_class, name_at);
  R_set_altstring_Set_elt_method(lazy_class, [](SEXP names, R_xlen_t position, SEXP value) {
    PROTECT(value);
    SET_STRING_ELT(completed(names), position, value);
    UNPROTECT(1);
  });
  R_set_altvec_Dataptr_method(lazy_class, [](SEXP names, Rboolean) {
    return const_cast<void*>(DATAPTR_RO(completed(names)));
  });
}

SEXP numbered_names(int count) {
  const Rcpp::Shield<SEXP> length(Rf_ScalarInteger(count));
  const Rcpp::Shield<SEXP> names(R_new_altrep(lazy_class, length, R_NilValue));
  return count <= kFewNames ? completed(names) : static_cast<SEXP>(names);
}

}  // namespace gne
