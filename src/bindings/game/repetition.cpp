// The routines with which gne_markov() records a game: one period's recording repeated over the
// states, and how far a next state can reach.
#include "graph/repetition.h"

#include "bindings/game/traced_value.h"
#include "bindings/routines.h"
#include "graph/ranges.h"
#include "graph/shapes.h"

namespace gne {

namespace {

// A parameter may move by this part of itself, or of a hundredth, before a reach is found again.
constexpr double kParameterLeeway = 0.125;

Terms all_terms(SEXP value, SEXP handle) {
  const TermReader reader(value, handle);
  Terms terms(reader.size());
  for (R_xlen_t k = 0; k < reader.size(); ++k) terms[k] = reader[k];
  return terms;
}

// A recording and what its inputs stand for on another. R gives a list of its handle, a value on
// the other, a matrix with a row of the first inputs for each state, and the last inputs.
class Pattern {
 public:
  explicit Pattern(SEXP parts)
      : source_(VECTOR_ELT(parts, 0)),
        target_(handle_of(VECTOR_ELT(parts, 1))),
        varying_(VECTOR_ELT(parts, 2), target_),
        fixed_(all_terms(VECTOR_ELT(parts, 3), target_)),
        inputs_(Rf_ncols(varying_.vector())) {}

  int states() const { return Rf_nrows(varying_.vector()); }
  SEXP source() const { return source_; }
  SEXP target() const { return target_; }

  Repetition repetition(const Terms& roots) const {
    return {state_of(source_).tape.graph, roots, static_cast<int>(inputs_.size()), fixed_,
            state_of(target_).tape.graph};
  }
  void repeat_in(int state, Repetition& repetition) {
    for (std::size_t k = 0; k < inputs_.size(); ++k) {
      inputs_[k] = varying_[state + static_cast<R_xlen_t>(k) * states()];
    }
    repetition.repeat(inputs_);
    if (state % 64 == 63) state_of(target_).poll();
  }

 private:
  SEXP source_;
  SEXP target_;
  TermReader varying_;
  Terms fixed_;
  Terms inputs_;
};

// A matrix with the value in each state as a column. With `may_share`, it has a single column if
// they are all the same.
SEXP repeat_value(SEXP parts, SEXP value, bool may_share) {
  return as_routine([&] {
    Pattern pattern(parts);
    const Terms roots = all_terms(value, pattern.source());
    Repetition repetition = pattern.repetition(roots);
    const int columns = may_share && !repetition.varies() ? 1 : pattern.states();
    const Rcpp::Shield<SEXP> result(protect_from_jumps(
        [&] { return Rf_allocMatrix(CPLXSXP, static_cast<int>(roots.size()), columns); }));
    Rcomplex* next = COMPLEX(result);
    for (int state = 0; state < columns; ++state) {
      pattern.repeat_in(state, repetition);
      for (const Term root : roots) *next++ = to_complex(repetition.image(root));
    }
    return from_terms(pattern.target(), result);
  });
}

SEXP trace_repeat(SEXP parts, SEXP value) { return repeat_value(parts, value, false); }
SEXP trace_repeat_table(SEXP parts, SEXP value) { return repeat_value(parts, value, true); }

// Whether the guards hold in each state. Where they do, the other recording takes them over.
SEXP trace_repeat_guards(SEXP parts) {
  return as_routine([&]() -> SEXP {
    Pattern pattern(parts);
    const Guards& guards = state_of(pattern.source()).tape.guards;
    Tape& target = state_of(pattern.target()).tape;
    Repetition repetition = pattern.repetition(guards.terms);
    Rcpp::LogicalVector holds(pattern.states(), TRUE);
    for (int state = 0; state < pattern.states() && !guards.terms.empty(); ++state) {
      pattern.repeat_in(state, repetition);
      for (std::size_t k = 0; k < guards.terms.size() && holds[state] == TRUE; ++k) {
        const ValueClasses found = class_of(target.value(repetition.image(guards.terms[k])));
        if ((found & guards.allowed[k]) == 0) holds[state] = FALSE;
      }
      for (std::size_t k = 0; k < guards.terms.size() && holds[state] == TRUE; ++k) {
        target.guard(repetition.image(guards.terms[k]), guards.allowed[k]);
      }
    }
    return holds;
  });
}

// Goes on with the same recording at other `inputs`, which differ only where nothing has used them.
SEXP tape_set_inputs(SEXP handle, SEXP inputs, SEXP variables) {
  return as_routine([&] {
    Tape& tape = state_of(handle).tape;
    Tape renewed(as_vector(inputs), Rf_asInteger(variables), {});
    renewed.graph = std::move(tape.graph);
    renewed.guards = std::move(tape.guards);
    tape = std::move(renewed);
    return R_NilValue;
  });
}

// A column for each entry, with its least and greatest value while the variables keep their bounds.
// The recording then holds only while the parameters that matter stay near their values.
SEXP trace_reach(SEXP value, SEXP lower, SEXP upper) {
  return as_routine([&]() -> SEXP {
    Tape& tape = state_of(handle_of(value)).tape;
    const Terms terms = all_terms(value, handle_of(value));
    const std::vector<bool> is_used = find_live(tape.graph, terms);
    const Index variables = Rf_xlength(lower);
    Box box(tape.graph.inputs(), kWholeLine);
    for (int j = 0; j < tape.graph.inputs(); ++j) {
      const Term input = Graph::input(j);
      if (j < variables) {
        box[j] = {as_vector(lower)[j], as_vector(upper)[j]};
      } else if (const double now = tape.value(input); is_used[input.node] && std::isfinite(now)) {
        const double leeway = kParameterLeeway * (now != 0 ? std::abs(now) : 0.01);
        box[j] = {now - leeway, now + leeway};
        tape.guard(tape.graph.subtract(input, constant(box[j].lower)), class_of(1));
        tape.guard(tape.graph.subtract(input, constant(box[j].upper)), class_of(-1));
      }
    }
    const NodeRanges ranges = find_ranges(tape.graph, box);
    Matrix reach(2, terms.size());
    for (Index k = 0; k < reach.cols(); ++k) {
      const Interval range = range_of(terms[k], ranges);
      reach.col(k) << range.lower, range.upper;
    }
    return to_r_matrix(reach);
  });
}

}  // namespace

Routines repetition_routines() {
  return {routine("trace_repeat", trace_repeat), routine("trace_repeat_table", trace_repeat_table),
          routine("trace_repeat_guards", trace_repeat_guards),
          routine("tape_set_inputs", tape_set_inputs), routine("trace_reach", trace_reach)};
}

}  // namespace gne
