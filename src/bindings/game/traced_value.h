// Traced values in R. Each is an opaque object, so that code which does not know it fails and is
// never silently wrong. It holds a complex vector of terms (term_vector.h), with the value's
// own names and dimensions. R's indexing and binding work on that vector unchanged, and a plain
// number coerced to complex is the constant term that it should be.
#pragma once

#include <unordered_set>

#include "bindings/game/term_vector.h"
#include "graph/tape.h"

namespace gne {

// From this length on, work on a vector is worth remembering.
inline constexpr R_xlen_t kLongVector = 32;

struct TapeState {
  // An operation on long vectors, by the identity of its operands or the value of a short one.
  struct Key {
    int operation;
    SEXP a;
    SEXP b;
    Term scalar;
  };

  explicit TapeState(Tape empty) : tape(std::move(empty)) {}

  Tape tape;
  Poll poll = r_poll();
  int calls = 0;
  // Whether a traced value has turned into plain numbers, as 0 * sqrt(x) does.
  bool has_collapsed = false;
  // Whether long vectors may repeat a part of earlier work, so that each entry is worth looking up.
  bool has_overlaps = false;
  // Functions called player by player repeat the same work on the whole of x, so recent results
  // are kept: in the handle's protected list, with their operands.
  std::vector<Key> remembered;
  std::size_t next_forgotten = 0;
  // Vectors of terms that one traced value alone holds. R cannot tell this of an attribute.
  std::unordered_set<SEXP> unshared;
};

// A handle is an external pointer to a TapeState.
SEXP new_tape_handle(Tape empty, bool remember);
TapeState& state_of(SEXP handle);
void release_tape(SEXP handle);
// The result kept for `key`, or NULL.
SEXP recall(SEXP handle, const TapeState::Key& key);
void remember(SEXP handle, const TapeState::Key& key, SEXP result);

bool is_traced(SEXP value);
SEXP handle_of(SEXP traced);
// The terms as stored, and the position among them that the value leaves out, or -1. So x[-i]
// costs nothing until it is used, and its sum is the total less one term.
SEXP stored_terms(SEXP traced);
R_xlen_t omitted_position(SEXP traced);
SEXP with_omission(SEXP traced, R_xlen_t position);
// The stored terms for writing, copied first if they may be shared.
Rcomplex* own_terms(SEXP traced);

// The terms of a traced value; any other value as it is. The result is unprotected.
SEXP terms_of(SEXP value);
// A traced value, or plain numbers if every term is constant. `terms` must be protected.
SEXP from_terms(SEXP handle, SEXP terms);
SEXP from_term(SEXP handle, Term term);

// Reads a traced or plain numeric vector as terms of `handle`'s graph.
class TermReader {
 public:
  TermReader(SEXP value, SEXP handle);

  R_xlen_t size() const { return size_; }
  SEXP vector() const { return vector_; }
  Term operator[](R_xlen_t k) const {
    if (numbers_ != nullptr) return constant(numbers_[k]);
    if (integers_ != nullptr) return constant(integers_[k] == NA_INTEGER ? NA_REAL : integers_[k]);
    if (run_) return (*run_)[k];
    const Rcomplex& term = terms_[k];
    // An index out of range gives NA.
    if (!(term.i >= 0 && term.i < nodes_)) return constant(NA_REAL);
    return {term.r, static_cast<NodeId>(term.i)};
  }
  // Reads `count` terms from the position `first`, and recycles the vector as R does.
  void read(R_xlen_t first, int count, Term* terms) const;

 private:
  Rcpp::RObject vector_;
  R_xlen_t size_;
  NodeId nodes_;
  std::optional<TermRun> run_;
  const Rcomplex* terms_ = nullptr;
  const double* numbers_ = nullptr;
  const int* integers_ = nullptr;
};

}  // namespace gne
