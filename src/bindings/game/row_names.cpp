#include "bindings/game/row_names.h"

#include <array>

#include "bindings/game/traced_value.h"

namespace gne {

namespace {

constexpr std::array kKinds{"constraints", "equalities", "shared", "shared_equalities"};

Rcpp::RObject names_of(SEXP value) {
  const Rcpp::RObject entries = terms_of(value);
  if (Rf_getAttrib(entries, R_DimNamesSymbol) == R_NilValue) {
    return Rf_getAttrib(entries, R_NamesSymbol);
  }
  return call_package("cell_names", {entries});
}

}  // namespace

Rcpp::RObject row_names_of(SEXP values) {
  Record record;
  bool any_named = false;
  for (const char* kind : kKinds) {
    SEXP returned = field(values, kind);
    Rcpp::List names(Rf_xlength(returned));
    for (R_xlen_t k = 0; k < names.size(); ++k) {
      SET_VECTOR_ELT(names, k, names_of(VECTOR_ELT(returned, k)));
      any_named = any_named || VECTOR_ELT(names, k) != R_NilValue;
    }
    record.add(kind, names);
  }
  return any_named ? record.finish() : R_NilValue;
}

void name_multipliers(SEXP multipliers, SEXP row_names) {
  if (row_names == R_NilValue) return;
  for (const char* kind : kKinds) {
    SEXP prices = field(multipliers, kind);
    SEXP names = field(row_names, kind);
    for (R_xlen_t k = 0; k < Rf_xlength(names); ++k) {
      SEXP part = TYPEOF(prices) == VECSXP ? VECTOR_ELT(prices, k) : prices;
      if (Rf_xlength(part) > 0) Rf_setAttrib(part, R_NamesSymbol, VECTOR_ELT(names, k));
    }
  }
}

}  // namespace gne
