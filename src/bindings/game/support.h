// Small tools that the gne_* bindings share.
#pragma once

#include <array>
#include <cstring>
#include <initializer_list>
#include <string>

#include "bindings/r_api.h"
#include "core/misuse.h"

namespace gne {

// An entry of a named list, or NULL.
SEXP field(SEXP list, const char* name);
// An entry of a named double vector. Throws std::invalid_argument if there is none.
double named_number(SEXP numbers, const char* name);

// Calls a function of this package. The arguments must be protected.
Rcpp::RObject call_package(const char* name, std::initializer_list<SEXP> arguments);

// Builds a named list of a few fields.
class Record {
 public:
  Record& add(const char* name, SEXP value);
  Record& add(const char* name, bool value) {
    return add(name, Rf_ScalarLogical(value ? TRUE : FALSE));
  }
  Record& add(const char* name, int value) { return add(name, Rf_ScalarInteger(value)); }
  Record& add(const char* name, double value) { return add(name, Rf_ScalarReal(value)); }
  Record& add(const char* name, const char* value) { return add(name, Rf_mkString(value)); }
  SEXP finish() const;

 private:
  static constexpr int kMostFields = 16;

  Rcpp::List values_ = Rcpp::List(kMostFields);
  std::array<const char*, kMostFields> names_{};
  int size_ = 0;
};

// A list of what `convert` makes of each item.
template <typename Items, typename Convert>
Rcpp::List to_r_list(const Items& items, const Convert& convert) {
  Rcpp::List list(items.size());
  for (R_xlen_t k = 0; k < list.size(); ++k) SET_VECTOR_ELT(list, k, convert(items[k]));
  return list;
}

template <typename Items>
Rcpp::LogicalVector to_logical(const Items& flags) {
  return Rcpp::LogicalVector(flags.begin(), flags.end());
}

// Leaves a result in an environment, where it outlasts an error or an interrupt.
void write_to(SEXP ledger, const char* name, SEXP value);

// Puts R's random state back as it was, whatever the user's functions draw.
class RandomStateGuard {
 public:
  RandomStateGuard();
  ~RandomStateGuard();
  RandomStateGuard(const RandomStateGuard&) = delete;
  RandomStateGuard& operator=(const RandomStateGuard&) = delete;

  bool has_moved() const;

 private:
  Rcpp::RObject seed_;
};

// The body of a routine. Misuse and sizes past a limit become classed errors.
template <typename Body>
SEXP as_routine(const Body& body) {
  BEGIN_RCPP
  const char* stop = "stop_input";
  std::string problem;
  try {
    return body();
  } catch (const Misuse& error) {
    problem = error.what();
  } catch (const std::length_error& error) {
    stop = "stop_too_large";
    problem = error.what();
  } catch (const std::bad_alloc&) {
    problem = "There is not enough memory for a game with these `dims` and functions.";
  }
  return call_package(stop, {Rcpp::CharacterVector::create(problem)});
  END_RCPP
}

}  // namespace gne
