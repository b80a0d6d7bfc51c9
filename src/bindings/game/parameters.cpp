#include "bindings/game/parameters.h"

namespace gne {

namespace {

constexpr int kDeepestList = 100;

bool is_numbers(SEXP value) {
  return (TYPEOF(value) == REALSXP || TYPEOF(value) == INTSXP) && !Rf_isObject(value);
}

// Other classed lists, such as fitted models, are opaque data.
bool is_container(SEXP value) {
  return TYPEOF(value) == VECSXP && (!Rf_isObject(value) || Rf_inherits(value, "data.frame"));
}

double number_at(SEXP numbers, R_xlen_t k) {
  if (TYPEOF(numbers) == REALSXP) return REAL(numbers)[k];
  return INTEGER(numbers)[k] == NA_INTEGER ? NA_REAL : INTEGER(numbers)[k];
}

void collect(SEXP value, int depth, std::vector<double>& numbers) {
  if (depth > kDeepestList) throw Misuse("`params` is nested more than 100 lists deep.");
  const R_xlen_t size = is_numbers(value) || is_container(value) ? Rf_xlength(value) : 0;
  for (R_xlen_t k = 0; k < size; ++k) {
    if (is_numbers(value)) {
      numbers.push_back(number_at(value, k));
    } else {
      collect(VECTOR_ELT(value, k), depth + 1, numbers);
    }
  }
}

SEXP replace(SEXP value, const double*& next) {
  if (is_numbers(value)) {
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
    SET_VECTOR_ELT(copy, k, replace(VECTOR_ELT(value, k), next));
  }
  return copy;
}

bool identical(SEXP a, SEXP b) { return a == b || R_compute_identical(a, b, IDENT_USE_CLOENV); }

}  // namespace

Vector flatten_parameters(SEXP params) {
  std::vector<double> numbers;
  collect(params, 0, numbers);
  return Eigen::Map<const Vector>(numbers.data(), static_cast<Index>(numbers.size()));
}

Rcpp::RObject replace_parameters(SEXP params, ConstVectorRef values) {
  const double* next = values.data();
  return replace(params, next);
}

bool have_same_shape(SEXP params, SEXP other) {
  if (params == other) return true;
  const bool both_numbers = is_numbers(params) && is_numbers(other);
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
