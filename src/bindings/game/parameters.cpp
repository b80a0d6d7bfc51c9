#include "bindings/game/parameters.h"

namespace gne {

namespace {

constexpr int kDeepestParams = 100;

bool is_numbers(SEXP value, Tables tables) {
  return (TYPEOF(value) == REALSXP || TYPEOF(value) == INTSXP) && !Rf_isObject(value) &&
         (tables == Tables::kAsParameters || Rf_xlength(value) < kSmallestTable);
}

// Other classed lists, such as fitted models, are opaque data.
bool is_container(SEXP value) {
  return TYPEOF(value) == VECSXP && (!Rf_isObject(value) || Rf_inherits(value, "data.frame"));
}

double number_at(SEXP numbers, R_xlen_t k) {
  if (TYPEOF(numbers) == REALSXP) return REAL(numbers)[k];
  return INTEGER(numbers)[k] == NA_INTEGER ? NA_REAL : INTEGER(numbers)[k];
}

template <typename Visit>
void for_each_vector(SEXP value, Tables tables, const Visit& visit, int depth = 0) {
  if (depth > kDeepestParams) throw Misuse("`params` is nested more than 100 lists deep.");
  if (is_numbers(value, tables)) visit(value);
  for (R_xlen_t k = 0; is_container(value) && k < Rf_xlength(value); ++k) {
    for_each_vector(VECTOR_ELT(value, k), tables, visit, depth + 1);
  }
}

SEXP replace(SEXP value, Tables tables, const double*& next) {
  if (is_numbers(value, tables)) {
    const R_xlen_t size = Rf_xlength(value);
    const double* first = next;
    next += size;
    R_xlen_t k = 0;
    while (k < size && (first[k] == number_at(value, k) ||
                        (std::isnan(first[k]) && std::isnan(number_at(value, k)))))
      ++k;
    if (k == size) return value;
    const Rcpp::Shield<SEXP> changed(Rf_allocVector(REALSXP, size));
    std::copy_n(first, size, REAL(changed));
    SHALLOW_DUPLICATE_ATTRIB(changed, value);
    return changed;
  }
  if (!is_container(value)) return value;
  const Rcpp::Shield<SEXP> copy(Rf_shallow_duplicate(value));
  for (R_xlen_t k = 0; k < Rf_xlength(value); ++k) {
    SET_VECTOR_ELT(copy, k, replace(VECTOR_ELT(value, k), tables, next));
  }
  return copy;
}

bool identical(SEXP a, SEXP b) { return a == b || R_compute_identical(a, b, IDENT_USE_CLOENV); }

}  // namespace

Index count_parameters(SEXP params, Tables tables) {
  Index count = 0;
  for_each_vector(params, tables, [&](SEXP numbers) { count += Rf_xlength(numbers); });
  return count;
}

Vector flatten_parameters(SEXP params, Tables tables) {
  Vector values(count_parameters(params, tables));
  double* next = values.data();
  for_each_vector(params, tables, [&](SEXP numbers) {
    const R_xlen_t size = Rf_xlength(numbers);
    for (R_xlen_t k = 0; k < size; ++k) *next++ = number_at(numbers, k);
  });
  return values;
}

Rcpp::RObject replace_parameters(SEXP params, ConstVectorRef values) {
  const bool has_all = values.size() == count_parameters(params, Tables::kAsParameters);
  const double* next = values.data();
  return replace(params, has_all ? Tables::kAsParameters : Tables::kAsConstants, next);
}

bool have_same_shape(SEXP params, SEXP other) {
  if (params == other) return true;
  const bool both_numbers =
      is_numbers(params, Tables::kAsConstants) && is_numbers(other, Tables::kAsConstants);
  if (!both_numbers && !(is_container(params) && is_container(other)))
    return identical(params, other);
  if (Rf_xlength(params) != Rf_xlength(other)) return false;
  for (SEXP attribute : {R_NamesSymbol, R_DimSymbol, R_DimNamesSymbol, R_ClassSymbol}) {
    const Rcpp::Shield<SEXP> ours(Rf_getAttrib(params, attribute));
    const Rcpp::Shield<SEXP> theirs(Rf_getAttrib(other, attribute));
    if (!identical(ours, theirs)) return false;
  }
  for (R_xlen_t k = 0; !both_numbers && k < Rf_xlength(params); ++k) {
    if (!have_same_shape(VECTOR_ELT(params, k), VECTOR_ELT(other, k))) return false;
  }
  return true;
}

}  // namespace gne
