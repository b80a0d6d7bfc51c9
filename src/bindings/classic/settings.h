// The options of a classic call, which R has checked. An absent one keeps its C++ default.
#pragma once

#include <cstring>
#include <type_traits>

#include "bindings/r_api.h"
#include "classic/choice.h"

namespace gne::classic {

class Settings {
 public:
  explicit Settings(SEXP list) : list_(list), names_(Rf_getAttrib(list, R_NamesSymbol)) {}

  // Counts and flags arrive as R numbers, and choices as their names.
  template <typename T>
  void read(const char* name, T& target) const {
    SEXP value = find(name);
    if (Rf_isNull(value)) return;
    if constexpr (std::is_enum_v<T>) {
      target = choice_named<T>(CHAR(Rf_asChar(value)));
    } else if constexpr (std::is_same_v<T, Vector>) {
      target = as_vector(value);
    } else if constexpr (std::is_floating_point_v<T>) {
      target = Rf_asReal(value);
    } else {
      target = static_cast<T>(std::min(Rf_asReal(value), 1e18));
    }
  }

  template <typename T>
  T get(const char* name, T fallback) const {
    read(name, fallback);
    return fallback;
  }

 private:
  SEXP find(const char* name) const {
    for (R_xlen_t k = 0; k < Rf_xlength(names_); ++k) {
      if (std::strcmp(CHAR(STRING_ELT(names_, k)), name) == 0) return VECTOR_ELT(list_, k);
    }
    return R_NilValue;
  }

  SEXP list_;
  SEXP names_;
};

}  // namespace gne::classic
