// Small tools that the gne_* bindings share.
#pragma once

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

// Builds a named list.
class Record {
 public:
  explicit Record(int size) : values_(size), names_(size) {}
  Record& add(const char* name, SEXP value);
  SEXP finish();

 private:
  Rcpp::List values_;
  Rcpp::CharacterVector names_;
  int size_ = 0;
};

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
