// Routines that make, take apart and index traced values.
#include "bindings/game/traced_value.h"
#include "bindings/routines.h"

namespace gne {

namespace {

constexpr int kDeepestList = 50;

// `integer` tells which variables are whole numbers, and may be NULL.
SEXP tape_new(SEXP inputs, SEXP variables, SEXP integer, SEXP remember) {
  return as_routine([&] {
    std::vector<bool> is_whole;
    if (integer != R_NilValue) is_whole = Rcpp::as<std::vector<bool>>(integer);
    if (!is_whole.empty()) is_whole.resize(Rf_asInteger(variables));
    return new_tape_handle(Tape(as_vector(inputs), Rf_asInteger(variables), std::move(is_whole)),
                           Rf_asLogical(remember) == TRUE);
  });
}

// The share of the limit on operations that the recording has used.
SEXP tape_fullness(SEXP handle) {
  return as_routine([&] {
    return Rf_ScalarReal(static_cast<double>(state_of(handle).tape.graph.entries()) /
                         kMaxGraphEntries);
  });
}

SEXP tape_release(SEXP handle) {
  release_tape(handle);
  return R_NilValue;
}

// The inputs after the first `skipped`, in the shape of `like`.
SEXP trace_inputs(SEXP handle, SEXP skipped, SEXP like) {
  return as_routine([&] {
    TermWriter writer(static_cast<double>(Rf_xlength(like)));
    const int first = Rf_asInteger(skipped);
    writer.append_each([first](R_xlen_t k) { return Graph::input(first + k); });
    SEXP terms = writer.finish();
    SHALLOW_DUPLICATE_ATTRIB(terms, like);
    return from_terms(handle, terms);
  });
}

SEXP find_traced(SEXP value, int depth) {
  if (is_traced(value)) return value;
  for (R_xlen_t k = 0; depth > 0 && TYPEOF(value) == VECSXP && k < Rf_xlength(value); ++k) {
    SEXP found = find_traced(VECTOR_ELT(value, k), depth - 1);
    if (found != R_NilValue) return found;
  }
  return R_NilValue;
}

// The first traced value in a list, or with `deep` in any list inside it; else NULL.
SEXP trace_find(SEXP values, SEXP deep) {
  return find_traced(values, Rf_asLogical(deep) == TRUE ? kDeepestList : 1);
}

SEXP trace_terms(SEXP value) {
  return as_routine([&] { return terms_of(value); });
}

SEXP trace_wrap(SEXP like, SEXP terms) {
  return as_routine([&] { return from_terms(handle_of(like), terms); });
}

SEXP trace_length(SEXP value) {
  return as_routine([&] {
    return Rf_ScalarInteger(Rf_length(stored_terms(value)) -
                            (omitted_position(value) >= 0 ? 1 : 0));
  });
}

// The value of a plain index of length one that lies within `size`, or 0.
R_xlen_t scalar_index(SEXP index, R_xlen_t size) {
  const bool is_plain = (TYPEOF(index) == REALSXP || TYPEOF(index) == INTSXP) && !Rf_isArray(index);
  if (!is_plain || Rf_xlength(index) != 1) return 0;
  const double position = Rf_asReal(index);
  return std::abs(position) <= static_cast<double>(size) ? static_cast<R_xlen_t>(position) : 0;
}

// The entries at `positions`, which count from 1; or NULL if one is out of range.
template <typename Position>
SEXP entries_at_positions(SEXP value, const Position* positions, R_xlen_t count) {
  const TermReader reader(value, handle_of(value));
  const auto is_inside = [&](Position position) {
    return position >= 1 && position <= reader.size();
  };
  if (!std::all_of(positions, positions + count, is_inside)) return R_NilValue;
  const auto entry = [&](R_xlen_t k) { return reader[static_cast<R_xlen_t>(positions[k]) - 1]; };
  TermWriter writer(static_cast<double>(count));
  writer.append_each(entry);
  return from_terms(handle_of(value), writer.finish());
}

// x[i] and x[-i] in constant time, and x[positions] of a bare vector; NULL for any other index.
SEXP trace_subscript(SEXP value, SEXP index) {
  return as_routine([&] {
    SEXP terms = stored_terms(value);
    if (omitted_position(value) >= 0 || Rf_isArray(terms)) return R_NilValue;
    const R_xlen_t position = scalar_index(index, Rf_xlength(terms));
    if (position < 0) {
      if (Rf_xlength(terms) < kLongVector) return R_NilValue;
      // A term that is not finite cannot be taken from a total again.
      Tape& tape = state_of(handle_of(value)).tape;
      const Term omitted = TermReader(value, handle_of(value))[-position - 1];
      if (tape.may_be_undefined(omitted) && !std::isfinite(tape.value(omitted))) return R_NilValue;
      return with_omission(value, -position - 1);
    }
    if (Rf_getAttrib(terms, R_NamesSymbol) != R_NilValue) return R_NilValue;
    if (position > 0) {
      return from_term(handle_of(value), TermReader(value, handle_of(value))[position - 1]);
    }
    if (Rf_isObject(index) || Rf_isArray(index)) return R_NilValue;
    if (TYPEOF(index) == INTSXP)
      return entries_at_positions(value, INTEGER(index), Rf_xlength(index));
    if (TYPEOF(index) == REALSXP)
      return entries_at_positions(value, REAL(index), Rf_xlength(index));
    return R_NilValue;
  });
}

// The position, from 1, of the one entry that a list of indices names; or 0.
R_xlen_t single_position(SEXP terms, SEXP indices) {
  if (Rf_xlength(indices) == 1) return scalar_index(VECTOR_ELT(indices, 0), Rf_xlength(terms));
  if (Rf_xlength(indices) != 2 || !Rf_isMatrix(terms)) return 0;
  const R_xlen_t row = scalar_index(VECTOR_ELT(indices, 0), Rf_nrows(terms));
  const R_xlen_t column = scalar_index(VECTOR_ELT(indices, 1), Rf_ncols(terms));
  return row > 0 && column > 0 ? row + (column - 1) * Rf_nrows(terms) : 0;
}

// Sets one entry of the variable `name` of `frame` in place, if nothing else refers to its value.
// Returns whether it did. R would copy the whole vector to call the overlay's `[<-`.
SEXP trace_assign(SEXP name, SEXP frame, SEXP indices, SEXP replacement) {
  return as_routine([&] {
    const auto done = [](bool yes) { return Rf_ScalarLogical(yes ? TRUE : FALSE); };
    if (!R_existsVarInFrame(frame, name)) return done(false);
    // Rcpp's guard would hold what it is given back, which counts as a second reference.
    SEXP value = R_NilValue;
    protect_from_jumps([&] {
      value = Rf_eval(name, frame);
      return R_NilValue;
    });
    const bool traced = is_traced(value) && omitted_position(value) < 0;
    if (!traced && (TYPEOF(value) != REALSXP || Rf_isObject(value) || ALTREP(value)))
      return done(false);
    SEXP entries = traced ? stored_terms(value) : value;
    const R_xlen_t position = single_position(entries, indices);
    if (position <= 0 || MAYBE_SHARED(value)) return done(false);
    if (traced) {
      const TermReader reader(replacement, handle_of(value));
      if (reader.size() == 1) own_terms(value)[position - 1] = to_complex(reader[0]);
      return done(reader.size() == 1);
    }
    const bool is_number = TYPEOF(replacement) == REALSXP && Rf_xlength(replacement) == 1;
    if (is_number) REAL(entries)[position - 1] = REAL(replacement)[0];
    return done(is_number);
  });
}

}  // namespace

Routines trace_structure_routines() {
  return {routine("tape_new", tape_new),
          routine("tape_release", tape_release),
          routine("tape_fullness", tape_fullness),
          routine("trace_inputs", trace_inputs),
          routine("trace_find", trace_find),
          routine("trace_terms", trace_terms),
          routine("trace_wrap", trace_wrap),
          routine("trace_length", trace_length),
          routine("trace_subscript", trace_subscript),
          routine("trace_assign", trace_assign)};
}

}  // namespace gne
