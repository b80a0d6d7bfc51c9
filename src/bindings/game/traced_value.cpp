#include "bindings/game/traced_value.h"

#include <Rversion.h>

namespace gne {

namespace {

constexpr std::size_t kRemembered = 64;
constexpr const char* kClass = "gne_traced";
#if R_VERSION >= R_Version(4, 4, 0)
constexpr int kObjectType = OBJSXP;
#else
constexpr int kObjectType = S4SXP;  // the same type, before R 4.4 renamed it
#endif

// R never frees a symbol, and looking one up by its name is slow.
SEXP terms_symbol() {
  static SEXP symbol = Rf_install("terms");
  return symbol;
}
SEXP tape_symbol() {
  static SEXP symbol = Rf_install("tape");
  return symbol;
}
SEXP omit_symbol() {
  static SEXP symbol = Rf_install("omit");
  return symbol;
}

SEXP new_traced(SEXP handle, SEXP terms) {
  state_of(handle).unshared.erase(terms);
  const Rcpp::Shield<SEXP> opaque(Rf_allocS4Object());
  // Without the S4 flag, dispatch is plain S3, which is several times faster.
  const Rcpp::Shield<SEXP> value(Rf_asS4(opaque, FALSE, 0));
  Rf_setAttrib(value, terms_symbol(), terms);
  Rf_setAttrib(value, tape_symbol(), handle);
  Rf_setAttrib(value, R_ClassSymbol, R_ExternalPtrTag(handle));
  return value;
}

}  // namespace

SEXP new_tape_handle(Tape empty, bool remember) {
  const Rcpp::CharacterVector class_name = Rcpp::CharacterVector::create(kClass);
  const Rcpp::List kept(remember ? 3 * kRemembered : 0);
  const Rcpp::Shield<SEXP> handle(R_MakeExternalPtr(nullptr, class_name, kept));
  R_RegisterCFinalizer(handle, release_tape);
  R_SetExternalPtrAddr(handle, new TapeState(std::move(empty)));
  state_of(handle).has_overlaps = remember;
  return handle;
}

TapeState& state_of(SEXP handle) {
  if (TYPEOF(handle) != EXTPTRSXP || R_ExternalPtrAddr(handle) == nullptr) {
    throw Misuse("A traced value was used after its recording had ended.");
  }
  TapeState& state = *static_cast<TapeState*>(R_ExternalPtrAddr(handle));
  if (++state.calls % 256 == 0) state.poll();
  return state;
}

void release_tape(SEXP handle) {
  delete static_cast<TapeState*>(R_ExternalPtrAddr(handle));
  R_ClearExternalPtr(handle);
  R_SetExternalPtrProtected(handle, R_NilValue);
}

SEXP recall(SEXP handle, const TapeState::Key& key) {
  const std::vector<TapeState::Key>& keys = state_of(handle).remembered;
  for (std::size_t k = 0; k < keys.size(); ++k) {
    if (keys[k].operation == key.operation && keys[k].a == key.a && keys[k].b == key.b &&
        keys[k].scalar.node == key.scalar.node && keys[k].scalar.weight == key.scalar.weight) {
      return VECTOR_ELT(R_ExternalPtrProtected(handle), static_cast<R_xlen_t>(3 * k));
    }
  }
  return R_NilValue;
}

// Holding the operands keeps their addresses theirs, and makes R copy them before any change.
void remember(SEXP handle, const TapeState::Key& key, SEXP result) {
  SEXP kept = R_ExternalPtrProtected(handle);
  if (Rf_xlength(kept) == 0) return;
  TapeState& state = state_of(handle);
  state.unshared.erase(key.a);
  state.unshared.erase(key.b);
  const std::size_t place = state.next_forgotten++ % kRemembered;
  if (place == state.remembered.size()) state.remembered.push_back(key);
  state.remembered[place] = key;
  auto slot = static_cast<R_xlen_t>(3 * place);
  for (SEXP value : {result, key.a, key.b}) SET_VECTOR_ELT(kept, slot++, value);
}

bool is_traced(SEXP value) { return TYPEOF(value) == kObjectType && Rf_inherits(value, kClass); }

SEXP handle_of(SEXP traced) { return Rf_getAttrib(traced, tape_symbol()); }

SEXP stored_terms(SEXP traced) {
  SEXP terms = Rf_getAttrib(traced, terms_symbol());
  if (TYPEOF(terms) != CPLXSXP) throw Misuse("The attributes of a traced value were changed.");
  return terms;
}

R_xlen_t omitted_position(SEXP traced) {
  SEXP position = Rf_getAttrib(traced, omit_symbol());
  if (position == R_NilValue) return -1;
  return std::clamp<R_xlen_t>(Rf_asInteger(position), -1, Rf_xlength(stored_terms(traced)) - 1);
}

SEXP with_omission(SEXP traced, R_xlen_t position) {
  const Rcpp::Shield<SEXP> value(new_traced(handle_of(traced), stored_terms(traced)));
  const Rcpp::Shield<SEXP> omit(Rf_ScalarInteger(static_cast<int>(position)));
  Rf_setAttrib(value, omit_symbol(), omit);
  return value;
}

Rcomplex* own_terms(SEXP traced) {
  std::unordered_set<SEXP>& unshared = state_of(handle_of(traced)).unshared;
  if (unshared.count(stored_terms(traced)) == 0) {
    const Rcpp::Shield<SEXP> copy(Rf_duplicate(stored_terms(traced)));
    Rf_setAttrib(traced, terms_symbol(), copy);
    unshared.insert(stored_terms(traced));
  }
  return COMPLEX(stored_terms(traced));
}

SEXP terms_of(SEXP value) {
  if (!is_traced(value)) return value;
  const R_xlen_t omitted = omitted_position(value);
  if (omitted < 0) return stored_terms(value);
  const Rcpp::IntegerVector index = Rcpp::IntegerVector::create(-static_cast<int>(omitted + 1));
  return call_package("[", {stored_terms(value), index});
}

SEXP from_terms(SEXP handle, SEXP terms) {
  if (TYPEOF(terms) != CPLXSXP)
    throw Misuse("A traced value was mixed with something other than numbers.");
  if (run_of(terms)) return new_traced(handle, terms);
  const Rcomplex* first = COMPLEX(terms);
  const R_xlen_t size = Rf_xlength(terms);
  if (std::any_of(first, first + size, [](const Rcomplex& term) { return term.i > 0; })) {
    return new_traced(handle, terms);
  }
  if (size > 0) state_of(handle).has_collapsed = true;
  const Rcpp::Shield<SEXP> numbers(Rf_allocVector(REALSXP, size));
  std::transform(first, first + size, REAL(numbers), [](const Rcomplex& term) { return term.r; });
  SHALLOW_DUPLICATE_ATTRIB(numbers, terms);
  return numbers;
}

SEXP from_term(SEXP handle, Term term) {
  const Rcpp::Shield<SEXP> terms(Rf_ScalarComplex(to_complex(term)));
  return from_terms(handle, terms);
}

TermReader::TermReader(SEXP value, SEXP handle)
    : vector_(terms_of(value)),
      size_(Rf_xlength(vector_)),
      nodes_(state_of(handle).tape.graph.size()) {
  if (is_traced(value)) {
    if (handle_of(value) != handle) throw Misuse("Traced values of two recordings were mixed.");
    run_ = run_of(vector_);
    if (run_ && (*run_)[size_ - 1].node >= nodes_) run_.reset();
    if (!run_) terms_ = COMPLEX(vector_);
  } else if (TYPEOF(value) == REALSXP) {
    numbers_ = REAL(value);
  } else if (TYPEOF(value) == LGLSXP || Rf_isInteger(value)) {
    integers_ = TYPEOF(value) == LGLSXP ? LOGICAL(value) : INTEGER(value);
  } else if (value != R_NilValue) {
    throw Misuse("A traced value was mixed with something other than numbers.");
  }
}

void TermReader::read(R_xlen_t first, int count, Term* terms) const {
  if (size_ == 1) {
    std::fill_n(terms, count, (*this)[0]);
    return;
  }
  for (R_xlen_t position = first % size_; count > 0; position = 0) {
    const auto piece = static_cast<int>(std::min<R_xlen_t>(count, size_ - position));
    if (run_) {
      const TermRun run = *run_;
      for (int k = 0; k < piece; ++k) terms[k] = run[position + k];
    } else {
      for (int k = 0; k < piece; ++k) terms[k] = (*this)[position + k];
    }
    terms += piece;
    count -= piece;
  }
}

}  // namespace gne
