// Walks functions and their data, and copies them. R/gne-snapshot.R describes the copy, and is
// asked about every value that is more than plain data or a plain function.
#include <Rversion.h>

#include <unordered_map>

#include "bindings/game/code_names.h"
#include "bindings/routines.h"

namespace gne {

namespace {

#if R_VERSION >= R_Version(4, 5, 0)
SEXP parent_of(SEXP env) { return R_ParentEnv(env); }
SEXP formals_of(SEXP function) { return R_ClosureFormals(function); }
SEXP home_of(SEXP function) { return R_ClosureEnv(function); }
bool has_attributes(SEXP value) { return ANY_ATTRIB(value) != 0; }
#else
SEXP parent_of(SEXP env) { return ENCLOS(env); }
SEXP formals_of(SEXP function) { return FORMALS(function); }
SEXP home_of(SEXP function) { return CLOENV(function); }
bool has_attributes(SEXP value) { return ATTRIB(value) != R_NilValue; }
#endif

constexpr int kDeepestAtOnce = 30;

bool is_last_scope(SEXP env) { return env == R_BaseEnv || env == R_EmptyEnv; }

bool has_variable(SEXP env, SEXP symbol) { return R_existsVarInFrame(env, symbol) != FALSE; }

// A list that grows, and protects what it holds.
class GrowingList {
 public:
  void add(SEXP value) { cells_ = Rf_cons(value, cells_); }
  Rcpp::RObject as_list() const {
    const Rcpp::RObject list = Rf_allocVector(VECSXP, Rf_length(cells_));
    R_xlen_t k = Rf_xlength(list);
    for (SEXP cell = cells_; k > 0; cell = CDR(cell)) SET_VECTOR_ELT(list, --k, CAR(cell));
    return list;
  }

 private:
  Rcpp::RObject cells_;
};

class Snapshot {
 public:
  // `state` is the environment that this shares with R. With `duplicates`, vectors are copied too.
  Snapshot(SEXP state, SEXP overlay, bool is_tracing, bool duplicates)
      : state_(state), overlay_(overlay), is_tracing_(is_tracing), duplicates_(duplicates) {}

  void take(SEXP value) {
    publish("copy", copy_value(value));
    for (bool has_grown = true; has_grown;) {
      while (!tasks_.empty()) {
        const std::function<void()> task = std::move(tasks_.back());
        tasks_.pop_back();
        task();
      }
      publish_findings();
      const Index before = copied_variables_;
      capture_indirect(call_package("indirect_names", {state_}));
      has_grown = copied_variables_ > before;
    }
  }

 private:
  enum class Wanted : std::uint8_t { kAnything, kFunction };

  Rcpp::RObject copy_value(SEXP given) {
    Rcpp::RObject value = given;
    if (needs_inspection(value)) {
      const Rcpp::RObject verdict = ask_about(value, "inspect_value");
      value = field(verdict, "value");
      if (Rf_asLogical(field(verdict, "is_final")) == TRUE) return value;
    }
    check_depth(++depth_);
    Rcpp::RObject copy = copy_contents(value);
    if (TYPEOF(value) != ENVSXP && has_attributes(value)) copy_attributes(value, copy);
    --depth_;
    return copy;
  }

  // The value goes in a list, since R would evaluate one that is code.
  Rcpp::RObject ask_about(SEXP value, const char* function) const {
    const Rcpp::RObject holder = Rf_allocVector(VECSXP, 1);
    SET_VECTOR_ELT(holder, 0, value);
    return call_package(function, {holder, state_});
  }

  bool needs_inspection(SEXP value) {
    const bool is_function = Rf_isFunction(value) != FALSE;
    const bool is_users =
        TYPEOF(value) == CLOSXP && R_IsNamespaceEnv(Rf_topenv(R_NilValue, home_of(value))) == FALSE;
    const bool is_data = Rf_isVector(value) != FALSE || value == R_NilValue;
    if (Rf_isObject(value) != FALSE || (!is_data && !is_users)) is_plain_ = false;
    if (Rf_isObject(value) != FALSE) return true;
    if (is_function) return is_tracing_ || !is_users;
    return TYPEOF(value) == ENVSXP || TYPEOF(value) == EXTPTRSXP;
  }

  Rcpp::RObject copy_contents(SEXP value) {
    switch (TYPEOF(value)) {
      case CLOSXP:
        return copy_function(value);
      case ENVSXP:
        return copy_environment(value);
      case VECSXP:
        return copy_list(value);
      case INTSXP:
      case REALSXP:
        return duplicates_ ? Rf_shallow_duplicate(value) : value;
      case STRSXP:
        texts_.add(value);
        return value;
      case SYMSXP:
      case LANGSXP:
      case EXPRSXP:
        note_quoted(names_in_code(R_NilValue, value));
        return value;
      default:
        return value;
    }
  }

  Rcpp::RObject copy_list(SEXP list) {
    SEXP names = Rf_getAttrib(list, R_NamesSymbol);
    if (names != R_NilValue) entries_.add(names);
    if (depth_ < kDeepestAtOnce) return with_copied_entries(list, list);
    // Lists may be nested deeper than the stack allows, so this one is filled later.
    const Rcpp::RObject copy = Rf_shallow_duplicate(list);
    held_.add(list);
    held_.add(copy);
    tasks_.emplace_back([this, list, later = SEXP(copy)] { with_copied_entries(list, later); });
    return copy;
  }

  // `copy` may be `list` itself, which is then duplicated only if an entry changes.
  Rcpp::RObject with_copied_entries(SEXP list, Rcpp::RObject copy) {
    for (R_xlen_t k = 0; k < Rf_xlength(list); ++k) {
      if (k % 1024 == 1023) poll_();
      const Rcpp::RObject entry = copy_value(VECTOR_ELT(list, k));
      if (entry == VECTOR_ELT(list, k)) continue;
      if (copy == list) copy = Rf_shallow_duplicate(list);
      SET_VECTOR_ELT(copy, k, entry);
    }
    return copy;
  }

  // `copy` may still be `value` itself, which must not change.
  void copy_attributes(SEXP value, Rcpp::RObject& copy) {
    const Rcpp::RObject attributes = ask_about(value, "attributes_to_copy");
    SEXP names = Rf_getAttrib(attributes, R_NamesSymbol);
    for (R_xlen_t k = 0; k < Rf_xlength(attributes); ++k) {
      SEXP name = Rf_installChar(STRING_ELT(names, k));
      SEXP old = VECTOR_ELT(attributes, k);
      // A formula's environment is a scope, of which it reads only some variables.
      const bool is_scope = name == Rf_install(".Environment") && TYPEOF(old) == ENVSXP;
      const Rcpp::RObject part = is_scope ? Rcpp::RObject(mirror(old)) : copy_value(old);
      if (part == old || Rf_isVectorAtomic(part) != FALSE) continue;
      if (copy == value) copy = Rf_shallow_duplicate(value);
      Rf_setAttrib(copy, name, part);
    }
  }

  Rcpp::RObject copy_function(SEXP function) {
    held_.add(function);
    // Put off, since a long chain of helpers would overflow the stack.
    tasks_.emplace_back([this, function] { capture_references(function); });
    const Rcpp::RObject formals = without_source(formals_of(function));
    const Rcpp::RObject body = is_tracing_ ? call_package("body_for_tracing", {function})
                                           : without_source(R_ClosureExpr(function));
    const Rcpp::RObject call =
        Rf_lang3(Rf_findFun(Rf_install("function"), R_BaseEnv), formals, body);
    const Rcpp::RObject copy = Rcpp::Rcpp_fast_eval(call, mirror(home_of(function)));
    SHALLOW_DUPLICATE_ATTRIB(copy, function);
    Rf_setAttrib(copy, Rf_install("srcref"), R_NilValue);
    return copy;
  }

  // An environment that is held as a value is an object, and is copied whole.
  SEXP copy_environment(SEXP env) {
    SEXP copy = mirror(env);
    if (whole_.insert(env).second) {
      SHALLOW_DUPLICATE_ATTRIB(copy, env);
      tasks_.emplace_back([this, env] {
        const Rcpp::RObject names = R_lsInternal3(env, TRUE, FALSE);
        for (R_xlen_t k = 0; k < Rf_xlength(names); ++k) {
          copy_variable(Rf_installChar(STRING_ELT(names, k)), env, env, Wanted::kAnything);
        }
      });
    }
    return copy;
  }

  // The stand-in for a scope, empty at first. That of the global one stands for the attached
  // packages too.
  SEXP mirror(SEXP env) {
    if (is_last_scope(env)) return env == R_BaseEnv && overlay_ != R_NilValue ? overlay_ : env;
    if (const auto known = mirrors_.find(env); known != mirrors_.end()) return known->second;
    check_depth(++depth_);
    const Rcpp::RObject copy =
        R_NewEnv(mirror(env == R_GlobalEnv ? R_BaseEnv : parent_of(env)), FALSE, 0);
    --depth_;
    scopes_.add(env);
    copies_.add(copy);
    return mirrors_[env] = copy;
  }

  void capture_references(SEXP function) {
    poll_();
    const CodeNames names = names_in_code(formals_of(function), R_ClosureExpr(function));
    SEXP home = home_of(function);
    for (SEXP symbol : names.variables.all()) capture(symbol, home, Wanted::kAnything);
    for (SEXP symbol : names.functions.all()) capture(symbol, home, Wanted::kFunction);
    if (names.uses_dots) capture(R_DotsSymbol, home, Wanted::kAnything);
    add_all(called_, {&names.variables, &names.functions, &names.qualified, &names.masked});
    add_all(locals_, {&names.locals});
    add_all(masked_, {&names.masked});
    add_all(written_, {&names.strings});
    add_all(members_, {&names.members});
    add_all(assigned_, {&names.assigned});
  }

  void note_quoted(const CodeNames& names) {
    add_all(quoted_, {&names.variables, &names.functions, &names.masked, &names.strings});
  }

  static void add_all(Symbols& all, std::initializer_list<const Symbols*> parts) {
    for (const Symbols* part : parts) {
      for (SEXP symbol : part->all()) all.add(symbol);
    }
  }

  // Looks the name up as R would, which passes over other values when it wants a function.
  void capture(SEXP symbol, SEXP env, Wanted wanted) {
    SEXP scope = env;
    for (; !is_last_scope(env) && env != R_BaseNamespace; env = parent_of(env)) {
      if (scope != R_GlobalEnv) scope = env;
      if (has_variable(env, symbol) && copy_variable(symbol, env, scope, wanted)) return;
    }
    if (env == R_BaseNamespace && !has_variable(env, symbol)) {
      capture(symbol, R_GlobalEnv, wanted);
    } else if (!has_variable(R_BaseEnv, symbol) ||
               TYPEOF(Rcpp::Rcpp_fast_eval(symbol, R_BaseEnv)) == CLOSXP) {
      uncopied_.add(symbol);
    }
  }

  // Copies a variable of `env` to the mirror of `scope`. Returns whether it is what was wanted.
  bool copy_variable(SEXP symbol, SEXP env, SEXP scope, Wanted wanted) {
    SEXP copy = mirror(scope);
    if (symbol == R_DotsSymbol && wanted == Wanted::kFunction) return true;
    if (has_variable(copy, symbol)) {
      return wanted == Wanted::kAnything || (R_BindingIsActive(symbol, copy) == FALSE &&
                                             Rf_isFunction(Rf_eval(symbol, copy)) != FALSE);
    }
    const Rcpp::RObject name = Rf_ScalarString(PRINTNAME(symbol));
    const Rcpp::RObject only_functions = Rf_ScalarLogical(wanted == Wanted::kFunction ? 1 : 0);
    const Rcpp::RObject found = call_package("read_variable", {name, env, only_functions, state_});
    if (found.isNULL()) return wanted == Wanted::kAnything;
    ++copied_variables_;
    SEXP value = VECTOR_ELT(found, 0);
    const std::string kind = CHAR(STRING_ELT(Rf_getAttrib(found, R_NamesSymbol), 0));
    if (kind != "value" && kind != "reference") is_plain_ = false;
    const bool is_final = kind == "reference" || kind == "stand_in";
    const Rcpp::RObject made = is_final ? Rcpp::RObject(value) : copy_value(value);
    if (kind == "dots") {
      call_package("bind_dots", {made, copy});
    } else if (kind == "reference" || kind == "active") {
      R_MakeActiveBinding(symbol, made, copy);
    } else {
      Rf_defineVar(symbol, made, copy);
    }
    return kind != "active" || wanted == Wanted::kAnything;
  }

  // Such a name may be looked up from any function, so each scope gives up what it has by it.
  void capture_indirect(SEXP names) {
    if (names == R_NilValue) return;
    const Rcpp::RObject scopes = field(names, "scopes");
    for (const Wanted wanted : {Wanted::kAnything, Wanted::kFunction}) {
      SEXP words = field(names, wanted == Wanted::kAnything ? "variables" : "functions");
      for (R_xlen_t k = 0; k < Rf_xlength(words); ++k) {
        poll_();
        SEXP symbol = Rf_install(CHAR(STRING_ELT(words, k)));
        for (R_xlen_t s = 0; s < Rf_xlength(scopes); ++s) {
          SEXP scope = VECTOR_ELT(scopes, s);
          if (scope == R_GlobalEnv || has_variable(scope, symbol)) capture(symbol, scope, wanted);
        }
      }
    }
  }

  void publish(const char* name, SEXP value) { Rf_defineVar(Rf_install(name), value, state_); }

  void publish_findings() {
    publish("is_plain", Rcpp::LogicalVector::create(is_plain_));
    publish("called", called_.as_text());
    publish("uncopied", uncopied_.as_text());
    publish("locals", locals_.as_text());
    publish("masked", masked_.as_text());
    publish("written", written_.as_text());
    publish("members", members_.as_text());
    publish("assigned", assigned_.as_text());
    publish("quoted", quoted_.as_text());
    publish("texts", texts_.as_list());
    publish("entries", entries_.as_list());
    publish("scopes", scopes_.as_list());
    publish("mirrors", copies_.as_list());
  }

  SEXP state_;
  SEXP overlay_;
  bool is_tracing_;
  bool duplicates_;
  Poll poll_ = r_poll();
  int depth_ = 0;
  Index copied_variables_ = 0;
  bool is_plain_ = true;
  std::vector<std::function<void()>> tasks_;
  std::unordered_map<SEXP, SEXP> mirrors_;
  std::unordered_set<SEXP> whole_;
  GrowingList held_, scopes_, copies_, texts_, entries_;
  Symbols called_, uncopied_, locals_, masked_, written_, members_, assigned_, quoted_;
};

SEXP take_snapshot(SEXP value, SEXP state, SEXP overlay, SEXP is_tracing, SEXP duplicates) {
  return as_routine([&] {
    Snapshot(state, overlay, Rf_asLogical(is_tracing) == TRUE, Rf_asLogical(duplicates) == TRUE)
        .take(value);
    return R_NilValue;
  });
}

}  // namespace

Routines snapshot_routines() { return {routine("snapshot", take_snapshot)}; }

}  // namespace gne
