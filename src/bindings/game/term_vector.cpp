#include "bindings/game/term_vector.h"

#include <R_ext/Altrep.h>

#include <cstring>

namespace gne {

namespace {

// R indexes an ordinary vector faster, and a short one takes little memory.
constexpr R_xlen_t kShortestRun = 4096;

// A run's first datum holds its TermRun, and its second the ordinary vector once there is one.
R_altrep_class_t run_class;  // set once, when the package is loaded

TermRun stored_run(SEXP terms) {
  TermRun run;
  std::memcpy(&run, RAW(R_altrep_data1(terms)), sizeof run);
  return run;
}

bool is_written_out(SEXP terms) { return R_altrep_data2(terms) != R_NilValue; }

void write_out(const TermRun& run, Rcomplex* terms) {
  for (R_xlen_t k = 0; k < run.size; ++k) terms[k] = to_complex(run[k]);
}

SEXP allocate_terms(R_xlen_t size) {
  SEXP terms = Rf_allocVector(CPLXSXP, size);
  prefer_huge_pages(COMPLEX(terms), size * sizeof(Rcomplex));
  return terms;
}

void* address_of_terms(SEXP terms, Rboolean) {
  if (!is_written_out(terms)) {
    PROTECT(terms);
    R_set_altrep_data2(terms, allocate_terms(stored_run(terms).size));
    write_out(stored_run(terms), COMPLEX(R_altrep_data2(terms)));
    UNPROTECT(1);
  }
  return COMPLEX(R_altrep_data2(terms));
}

R_xlen_t checked_size(double size) {
  if (size > static_cast<double>(kMaxGraphEntries)) {
    throw std::length_error("a vector has over 300 million entries");
  }
  return static_cast<R_xlen_t>(size);
}

}  // namespace

void register_term_runs(DllInfo* dll) {
  run_class = R_make_altcomplex_class("term_run", "GNE", dll);
  R_set_altrep_Length_method(run_class, [](SEXP terms) { return stored_run(terms).size; });
  R_set_altvec_Dataptr_method(run_class, address_of_terms);
  R_set_altcomplex_Elt_method(run_class, [](SEXP terms, R_xlen_t k) {
    return is_written_out(terms) ? COMPLEX(R_altrep_data2(terms))[k]
                                 : to_complex(stored_run(terms)[k]);
  });
  // A copy is made to change the dimensions, say. With a null result R makes it in its own way.
  R_set_altrep_Duplicate_method(run_class, [](SEXP terms, Rboolean) {
    return is_written_out(terms) ? nullptr
                                 : R_new_altrep(run_class, R_altrep_data1(terms), R_NilValue);
  });
}

std::optional<TermRun> run_of(SEXP terms) {
  if (!ALTREP(terms) || !R_altrep_inherits(terms, run_class) || is_written_out(terms)) return {};
  return stored_run(terms);
}

Rcpp::ComplexVector new_terms(double size) {
  const R_xlen_t length = checked_size(size);
  // The guard allocates more than a short vector does.
  if (length < kShortestRun) return Rf_allocVector(CPLXSXP, length);
  return protect_from_jumps([length] { return allocate_terms(length); });
}

TermWriter::TermWriter(double size) : size_(checked_size(size)) {
  if (size_ < kShortestRun) vector_ = new_terms(size);
}

bool TermWriter::continues_run(const Term* terms, int count) {
  if (run_.size == 0) run_.first = terms[0];
  if (run_.size < 2 && run_.size + count >= 2) {
    run_.step = terms[1 - run_.size].node - run_.first.node;
  }
  bool continues = !run_.first.is_constant() && run_.step >= 0;
  Index node = run_.first.node + run_.size * run_.step;
  for (int k = 0; k < count; ++k, node += run_.step) {
    continues &= terms[k].node == node && terms[k].weight == run_.first.weight;
  }
  return continues;
}

void TermWriter::append(const Term* terms, int count) {
  if (vector_.isNULL() && !continues_run(terms, count)) {
    vector_ = new_terms(static_cast<double>(size_));
    write_out(run_, COMPLEX(vector_));
  }
  if (!vector_.isNULL()) {
    std::transform(terms, terms + count, COMPLEX(vector_) + run_.size, to_complex);
  }
  run_.size += count;
}

SEXP TermWriter::finish() {
  if (!vector_.isNULL()) return vector_;
  const Rcpp::Shield<SEXP> stored(Rf_allocVector(RAWSXP, sizeof run_));
  std::memcpy(RAW(stored), &run_, sizeof run_);
  return vector_ = R_new_altrep(run_class, stored, R_NilValue);
}

}  // namespace gne
