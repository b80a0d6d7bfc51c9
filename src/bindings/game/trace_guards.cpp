// Routines that read traced values, and guard what is decided from them.
#include "bindings/game/traced_value.h"
#include "bindings/routines.h"

namespace gne {

namespace {

// The key of a remembered comparison, apart from those of trace_arithmetic.cpp.
constexpr int kComparison = -100;

// A vector of R's type `kType` in the shape of a traced value, with `read(tape, term)` for each
// entry.
template <int kType, typename Read>
SEXP read_entries(SEXP value, const Read& read) {
  const TermReader reader(value, handle_of(value));
  Tape& tape = state_of(handle_of(value)).tape;
  Rcpp::Vector<kType> result(reader.size());
  for (R_xlen_t k = 0; k < reader.size(); ++k) result[k] = read(tape, reader[k]);
  SHALLOW_DUPLICATE_ATTRIB(result, reader.vector());
  return result;
}

// Whether each entry is in the given classes, or NA if it is NaN. The recording then holds only
// where that stays so.
SEXP trace_compare(SEXP value, SEXP classes) {
  return as_routine([&]() -> SEXP {
    SEXP handle = handle_of(value);
    const auto wanted = static_cast<ValueClasses>(Rf_asInteger(classes));
    const auto others = static_cast<ValueClasses>(kAllClasses & ~wanted & ~kNanClass);
    const Rcpp::Shield<SEXP> terms(terms_of(value));
    const TapeState::Key key{kComparison, terms, R_NilValue, constant(wanted)};
    SEXP known = recall(handle, key);
    if (known != R_NilValue) return known;
    const Rcpp::Shield<SEXP> result(read_entries<LGLSXP>(value, [&](Tape& tape, Term term) {
      const ValueClasses found = class_of(tape.value(term));
      const bool inside = (found & wanted) != 0;
      tape.guard(term, found == kNanClass ? kNanClass : (inside ? wanted : others));
      return found == kNanClass ? NA_LOGICAL : static_cast<int>(inside);
    }));
    if (Rf_xlength(terms) >= kLongVector) remember(handle, key, result);
    return result;
  });
}

// Whether each entry is in the given classes, which must have all finite numbers or none.
SEXP trace_classify(SEXP value, SEXP classes) {
  return as_routine([&] {
    const auto wanted = static_cast<ValueClasses>(Rf_asInteger(classes));
    const bool has_collapsed = state_of(handle_of(value)).has_collapsed;
    return read_entries<LGLSXP>(value, [&](Tape& tape, Term term) {
      const bool inside = (class_of(tape.value(term)) & wanted) != 0;
      const bool varies = tape.depends_on_variables(term);
      if (varies || term.is_constant() || has_collapsed) tape.guard_domains();
      if (!varies || tape.may_be_undefined(term)) {
        tape.guard(term, inside ? wanted : static_cast<ValueClasses>(kAllClasses & ~wanted));
      }
      return static_cast<int>(inside);
    });
  });
}

// See Tape::guard_domains(). Unless `always`, only if plain numbers may be hiding a NaN.
SEXP tape_guard_domains(SEXP handle, SEXP always) {
  return as_routine([&] {
    TapeState& state = state_of(handle);
    const bool is_needed = Rf_asLogical(always) == TRUE || state.has_collapsed;
    return Rf_ScalarLogical(is_needed && state.tape.guard_domains() ? TRUE : FALSE);
  });
}

// The current numbers. The caller must guard whatever it decides from them.
SEXP trace_values(SEXP value) {
  return as_routine([&] {
    if (!is_traced(value)) return value;
    return read_entries<REALSXP>(value, [](Tape& tape, Term term) { return tape.value(term); });
  });
}

SEXP trace_depends_on_variables(SEXP value) {
  return as_routine([&] {
    return read_entries<LGLSXP>(value, [](Tape& tape, Term term) {
      return static_cast<int>(tape.depends_on_variables(term));
    });
  });
}

// For each entry that is a variable itself, its position from 1; else NA.
SEXP trace_variables(SEXP value) {
  return as_routine([&] {
    return read_entries<INTSXP>(value, [](Tape& tape, Term term) {
      const bool is_input = term.weight == 1 && term.node <= tape.graph.inputs();
      return is_input && tape.depends_on_variables(term) ? term.node : NA_INTEGER;
    });
  });
}

SEXP trace_may_be_undefined(SEXP value) {
  return as_routine([&] {
    return read_entries<LGLSXP>(
        value, [](Tape& tape, Term term) { return static_cast<int>(tape.may_be_undefined(term)); });
  });
}

SEXP trace_may_break_tie(SEXP value) {
  return as_routine([&] {
    return read_entries<LGLSXP>(
        value, [](Tape& tape, Term term) { return static_cast<int>(tape.may_break_tie(term)); });
  });
}

// What the recording gives at other inputs, or NULL where a guard fails.
SEXP trace_replay(SEXP handle, SEXP value, SEXP inputs) {
  return as_routine([&]() -> SEXP {
    const Tape& recorded = state_of(handle).tape;
    if (Rf_length(inputs) != recorded.graph.inputs())
      throw Misuse("The inputs do not match the recording.");
    NodeValues values;
    evaluate(recorded.graph, as_vector(inputs), values);
    const Guards& guards = recorded.guards;
    for (std::size_t k = 0; k < guards.terms.size(); ++k) {
      if ((class_of(value_of(guards.terms[k], values)) & guards.allowed[k]) == 0) return R_NilValue;
    }
    if (!is_traced(value)) return value;
    return read_entries<REALSXP>(value, [&](Tape&, Term term) { return value_of(term, values); });
  });
}

}  // namespace

Routines trace_guard_routines() {
  return {routine("trace_compare", trace_compare),
          routine("trace_classify", trace_classify),
          routine("tape_guard_domains", tape_guard_domains),
          routine("trace_values", trace_values),
          routine("trace_depends_on_variables", trace_depends_on_variables),
          routine("trace_variables", trace_variables),
          routine("trace_may_be_undefined", trace_may_be_undefined),
          routine("trace_may_break_tie", trace_may_break_tie),
          routine("trace_replay", trace_replay)};
}

}  // namespace gne
