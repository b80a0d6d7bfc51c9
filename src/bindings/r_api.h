// What every binding needs: conversions, and calls into R that cannot skip a destructor.
#pragma once

#include "core/types.h"
// Eigen comes first: R's macros would rewrite some of its names.
#include <Rcpp/Lightest>
#include <algorithm>
#include <chrono>
#include <vector>

namespace gne {

using Routines = std::vector<R_CallMethodDef>;

template <typename... Args>
R_CallMethodDef routine(const char* name, SEXP (*function)(Args...)) {
  using AnyFunction = void (*)();
  return {name, reinterpret_cast<DL_FUNC>(reinterpret_cast<AnyFunction>(function)),
          static_cast<int>(sizeof...(Args))};
}

// Runs R code. A jump out of it (an error, an interrupt) becomes an exception that END_RCPP
// resumes. `body` itself must own nothing with a destructor, and must not throw.
template <typename Body>
SEXP protect_from_jumps(Body body) {
  return Rcpp::unwindProtect([](void* data) -> SEXP { return (*static_cast<Body*>(data))(); },
                             &body);
}

// Honours Ctrl-C and setTimeLimit(). It asks R at most every 20 ms, so it is cheap to call.
inline Poll r_poll() {
  using Clock = std::chrono::steady_clock;
  return [last = Clock::now()]() mutable {
    const Clock::time_point now = Clock::now();
    if (now - last < std::chrono::milliseconds(20)) return;
    last = now;
    protect_from_jumps([] {
      R_CheckUserInterrupt();
      return R_NilValue;
    });
  };
}

// A view of an R double vector; throws for any other type.
inline Eigen::Map<const Vector> as_vector(SEXP values) {
  if (TYPEOF(values) != REALSXP) throw std::invalid_argument("expected a double vector");
  return {REAL(values), static_cast<Index>(Rf_xlength(values))};
}

inline Eigen::Map<const Matrix> as_matrix(SEXP values) {
  return {as_vector(values).data(), Rf_nrows(values), Rf_ncols(values)};
}

inline Rcpp::NumericVector to_r(ConstVectorRef values) {
  return {values.data(), values.data() + values.size()};
}

inline Rcpp::NumericMatrix to_r_matrix(const Matrix& values) {
  return {static_cast<int>(values.rows()), static_cast<int>(values.cols()), values.data()};
}

}  // namespace gne
