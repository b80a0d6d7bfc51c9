// The names that R code uses, sorted by what each may refer to. A snapshot copies those variables.
#pragma once

#include <unordered_set>
#include <vector>

#include "bindings/game/support.h"

namespace gne {

// Distinct symbols, in the order in which they were met. R never frees a symbol.
class Symbols {
 public:
  void add(SEXP symbol) {
    if (seen_.insert(symbol).second) in_order_.push_back(symbol);
  }
  const std::vector<SEXP>& all() const { return in_order_; }
  Rcpp::CharacterVector as_text() const;

 private:
  std::unordered_set<SEXP> seen_;
  std::vector<SEXP> in_order_;
};

struct CodeNames {
  Symbols variables;  // read where the code itself has not surely set them
  Symbols locals;     // read where it has
  Symbols functions;  // called
  Symbols qualified;  // after `::`
  Symbols masked;     // read inside with() and its kin, where a column may hide the variable
  Symbols strings;    // those short enough to be a name
  Symbols members;    // after `$`
  Symbols assigned;   // after `$` on the left of an assignment
  bool uses_dots = false;
};

// `formals` is a pairlist, or NULL for code that is no function's body.
CodeNames names_in_code(SEXP formals, SEXP body);

// The code without its references to source text, each of which holds the whole file.
Rcpp::RObject without_source(SEXP code);

// Raises R's own error before a recursion of this depth can overflow the stack.
void check_depth(int depth);

}  // namespace gne
