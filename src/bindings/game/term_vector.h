// Terms in R: a complex vector whose entries are weight + node * i.
//
// Most operations on long vectors give a run: terms of one weight, whose nodes rise in equal steps.
// R holds a run as an ALTREP vector of four numbers, and writes it out only if it needs its
// address.
#pragma once

#include <array>
#include <optional>

#include "bindings/game/support.h"
#include "graph/graph.h"

namespace gne {

// Long vectors are worked on in pieces that stay in the first cache.
inline constexpr int kTermsInChunk = 256;

inline Rcomplex to_complex(Term term) {
  Rcomplex result;
  result.r = term.weight;
  result.i = term.node;
  return result;
}

// None of its terms is a constant.
struct TermRun {
  Term first;
  int step;
  R_xlen_t size;

  Term operator[](R_xlen_t k) const {
    return {first.weight, first.node + static_cast<NodeId>(k) * step};
  }
};

void register_term_runs(DllInfo* dll);
// Nothing unless the vector is held as a run.
std::optional<TermRun> run_of(SEXP terms);

// Room for so many terms. Throws std::length_error past the limit of a graph.
Rcpp::ComplexVector new_terms(double size);

// Builds a vector of terms piece by piece, as a run if it turns out to be one.
class TermWriter {
 public:
  explicit TermWriter(double size);

  void append(const Term* terms, int count);
  // Appends entry(k) for every position k.
  template <typename Entry>
  void append_each(const Entry& entry) {
    std::array<Term, kTermsInChunk> chunk;
    for (R_xlen_t first = 0; first < size_; first += kTermsInChunk) {
      const auto count = static_cast<int>(std::min<R_xlen_t>(kTermsInChunk, size_ - first));
      for (int k = 0; k < count; ++k) chunk[k] = entry(first + k);
      append(chunk.data(), count);
    }
  }
  // Once all terms are appended. The result is unprotected when this writer is gone.
  SEXP finish();

 private:
  bool continues_run(const Term* terms, int count);

  R_xlen_t size_;
  TermRun run_{};  // its size counts all the terms so far
  Rcpp::RObject vector_;
};

}  // namespace gne
