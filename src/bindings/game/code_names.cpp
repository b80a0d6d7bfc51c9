#include "bindings/game/code_names.h"

#include <string_view>
#include <utility>

namespace gne {

namespace {

constexpr int kLongestName = 1000;

std::string_view name_of(SEXP symbol) {
  return TYPEOF(symbol) == SYMSXP ? CHAR(PRINTNAME(symbol)) : "";
}

bool is_one_of(std::string_view name, std::initializer_list<std::string_view> choices) {
  return std::find(choices.begin(), choices.end(), name) != choices.end();
}

// Reads code in the order in which it runs, and so knows which variables are its own by then.
class CodeReader {
 public:
  void read_function(SEXP formals, SEXP body) {
    const std::size_t outer = locals_.size();
    for (SEXP cell = formals; TYPEOF(cell) == LISTSXP; cell = CDR(cell)) {
      locals_.push_back(TAG(cell));
    }
    read_each(formals);
    read(body);
    locals_.resize(outer);
  }

  CodeNames names;

 private:
  void read(SEXP code) {
    check_depth(++depth_);
    if (TYPEOF(code) == SYMSXP) read_variable(code);
    if (TYPEOF(code) == STRSXP) read_strings(code);
    if (TYPEOF(code) == LANGSXP) read_call(code);
    for (R_xlen_t k = 0; TYPEOF(code) == EXPRSXP && k < Rf_xlength(code); ++k) {
      read(VECTOR_ELT(code, k));
    }
    --depth_;
  }

  // An argument may never run, so what it sets is not sure to be set after it.
  void read_each(SEXP arguments) {
    for (SEXP cell = arguments; TYPEOF(cell) == LISTSXP; cell = CDR(cell)) {
      const std::size_t outer = locals_.size();
      read(CAR(cell));
      locals_.resize(outer);
    }
  }

  void read_variable(SEXP symbol) {
    const std::string_view name = name_of(symbol);
    const bool is_dots = name.substr(0, 2) == ".." &&
                         name.find_first_not_of(".0123456789") == std::string_view::npos;
    if (is_dots) symbol = R_DotsSymbol;
    if (name.empty()) return;
    if (std::find(locals_.begin(), locals_.end(), symbol) != locals_.end()) {
      names.locals.add(symbol);
    } else if (is_dots) {
      names.uses_dots = true;
    } else {
      (is_masked_ ? names.masked : names.variables).add(symbol);
    }
  }

  void read_strings(SEXP strings) {
    for (R_xlen_t k = 0; k < Rf_xlength(strings); ++k) {
      SEXP text = STRING_ELT(strings, k);
      if (text != NA_STRING && LENGTH(text) > 0 && LENGTH(text) < kLongestName) {
        names.strings.add(Rf_install(CHAR(text)));
      }
    }
  }

  void read_call(SEXP call) {
    const std::string_view head = name_of(CAR(call));
    const int count = Rf_length(call) - 1;
    SEXP rest = CDR(call);
    if (head.empty()) {
      read(CAR(call));
    } else {
      names.functions.add(CAR(call));
    }
    if (head.substr(0, 3) == "...") read_variable(R_DotsSymbol);
    if (head == "{") {
      for (SEXP cell = rest; cell != R_NilValue; cell = CDR(cell)) read(CAR(cell));
    } else if (count < 2) {
      read_each(rest);
    } else if (head == "function") {
      read_function(CAR(rest), CADR(rest));
    } else if (is_one_of(head, {"<-", "=", "<<-"})) {
      read_assignment(CAR(rest), CADR(rest), head != "<<-");
    } else if (head == "for") {
      read_loop(rest);
    } else if (is_one_of(head, {"$", "@"})) {
      read(CAR(rest));
      add_name(names.members, CADR(rest));
    } else if (is_one_of(head, {"::", ":::"})) {
      add_name(names.qualified, CADR(rest));
    } else if (is_one_of(head, {"with", "within", "subset", "transform"})) {
      read(CAR(rest));
      const bool outer = std::exchange(is_masked_, true);
      read_each(CDR(rest));
      is_masked_ = outer;
    } else {
      read_each(rest);
    }
  }

  void add_name(Symbols& symbols, SEXP name) {
    if (TYPEOF(name) == SYMSXP) symbols.add(name);
    if (TYPEOF(name) == STRSXP) read_strings(name);
  }

  void read_loop(SEXP parts) {
    const std::size_t outer = locals_.size();
    read(CADR(parts));
    locals_.push_back(CAR(parts));
    read_each(CDDR(parts));
    locals_.resize(outer);
  }

  // names(x)[1] <- "a" reads x, and calls `[<-` and `names<-`.
  void read_assignment(SEXP target, SEXP value, bool is_local) {
    read(value);
    if (TYPEOF(target) != SYMSXP) read(target);
    for (; TYPEOF(target) == LANGSXP; target = CADR(target)) {
      const std::string head(name_of(CAR(target)));
      names.functions.add(Rf_install((head + "<-").c_str()));
      if (head == "$") add_name(names.assigned, CADDR(target));
    }
    if (name_of(target).empty()) return;
    if (is_local) {
      locals_.push_back(target);
    } else {
      names.variables.add(target);
    }
  }

  std::vector<SEXP> locals_;
  bool is_masked_ = false;
  int depth_ = 0;
};

Rcpp::RObject stripped(SEXP code, int depth) {
  if (TYPEOF(code) != LANGSXP && TYPEOF(code) != LISTSXP) return code;
  check_depth(depth);
  const Rcpp::RObject copy = Rf_shallow_duplicate(code);
  for (SEXP cell = copy; cell != R_NilValue; cell = CDR(cell)) {
    SETCAR(cell, stripped(CAR(cell), depth + 1));
  }
  const std::string_view head = name_of(CAR(copy));
  if (head == "function" && Rf_length(copy) == 4) SETCADDDR(copy, R_NilValue);
  if (head == "{") {
    for (const char* name : {"srcref", "srcfile", "wholeSrcref"}) {
      Rf_setAttrib(copy, Rf_install(name), R_NilValue);
    }
  }
  return copy;
}

}  // namespace

Rcpp::CharacterVector Symbols::as_text() const {
  Rcpp::CharacterVector text(in_order_.size());
  R_xlen_t k = 0;
  for (SEXP symbol : in_order_) SET_STRING_ELT(text, k++, PRINTNAME(symbol));
  return text;
}

CodeNames names_in_code(SEXP formals, SEXP body) {
  CodeReader reader;
  reader.read_function(formals, body);
  return std::move(reader.names);
}

Rcpp::RObject without_source(SEXP code) { return stripped(code, 1); }

void check_depth(int depth) {
  if (depth % 32 != 0) return;
  protect_from_jumps([] {
    R_CheckStack2(1 << 17);
    return R_NilValue;
  });
}

}  // namespace gne
