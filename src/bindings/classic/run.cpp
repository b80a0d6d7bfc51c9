#include "bindings/classic/run.h"

#include <cstring>

#include "bindings/classic/call_history.h"

namespace gne::classic {

namespace {

constexpr R_xlen_t kCachedIndices = 4096;
constexpr R_xlen_t kRecordSize = 10;

bool is_constraint_derivative(Callback callback) {
  return callback == Callback::kGrconstr || callback == Callback::kHeconstr ||
         callback == Callback::kGrjoint || callback == Callback::kHejoint;
}

bool is_plain_numeric(SEXP value) {
  const int type = TYPEOF(value);
  return (type == REALSXP || type == INTSXP || type == LGLSXP) && !Rf_isObject(value);
}

void copy_numbers(SEXP value, double* out, Index length) {
  if (TYPEOF(value) == REALSXP) {
    std::copy_n(REAL(value), length, out);
    return;
  }
  const int* entries = TYPEOF(value) == INTSXP ? INTEGER(value) : LOGICAL(value);
  for (Index k = 0; k < length; ++k) out[k] = entries[k] == NA_INTEGER ? NA_REAL : entries[k];
}

constexpr std::array kUndefinedKinds{"Inf", "-Inf", "NA", "NaN"};

int kind_of_undefined(double value) {
  if (std::isinf(value)) return value > 0 ? 0 : 1;
  return R_IsNA(value) != 0 ? 2 : 3;
}

// `call` holds a callback and its three indices, each counted from 1, with 0 for none.
Rcpp::RObject call_to_r(const int* call) {
  if (call[0] == 0) return R_NilValue;
  return Rcpp::List::create(Rcpp::Named("name") = name_of(static_cast<Callback>(call[0] - 1)),
                            Rcpp::Named("indices") = Rcpp::IntegerVector(call + 1, call + 4));
}

}  // namespace

SEXP read_record(SEXP record) {
  BEGIN_RCPP
  using Rcpp::Named;
  const Rcpp::IntegerVector entries =
      Rf_isNull(record) ? Rcpp::IntegerVector(kRecordSize) : Rcpp::IntegerVector(record);
  return Rcpp::List::create(Named("stage") = name_of(static_cast<Phase>(entries[0])),
                            Named("call") = call_to_r(entries.begin() + 1),
                            Named("undefined") = call_to_r(entries.begin() + 5),
                            Named("kind") = kUndefinedKinds.at(entries[9]));
  END_RCPP
}

Run::Run(SEXP environment)
    : environment_(environment),
      names_(get("point_names")),
      record_(kRecordSize),
      progress_(record_.begin()),
      undefined_(progress_ + 5),
      index_values_(std::min<R_xlen_t>(Rf_asInteger(get("size")), kCachedIndices)),
      held_point_(1),
      histories_(kCallbackCount),
      expressions_(kCallbackCount) {
  for (std::size_t k = 0; k < kCallbackCount; ++k) {
    const char* function = name_of(static_cast<Callback>(k));
    if (Rf_isNull(get(function))) continue;
    slots_[k].function = Rf_install(function);
    const std::string companion = std::string("arg") + function;
    if (!Rf_isNull(get(companion.c_str()))) slots_[k].companion = Rf_install(companion.c_str());
    guard([&] { recall(k); });
  }
  enter(Phase::kTrial);
  set("record", record_);
}

void Run::recall(std::size_t position) {
  Slot& slot = slots_[position];
  SEXP function = Rf_eval(slot.function, environment_);
  if (TYPEOF(function) != CLOSXP) return;
  SEXP histories = Rf_eval(Rf_install("call_histories"), environment_);
  slot.history = find_history(histories, slot.function, function);
  SET_VECTOR_ELT(histories_, static_cast<R_xlen_t>(position), slot.history);
  slot.calls = REAL(VECTOR_ELT(slot.history, kCalls));
  if (*slot.calls >= kCallsWorthCompiling) compile(static_cast<Callback>(position));
}

void Run::compile(Callback callback) {
  SEXP history = slot(callback).history;
  SEXP request = PROTECT(Rf_lang3(Rf_install("compile_callback"), VECTOR_ELT(history, kSource),
                                  VECTOR_ELT(history, kCompiled)));
  SEXP compiled = PROTECT(Rf_eval(request, environment_));
  if (compiled != R_NilValue) {
    SET_VECTOR_ELT(history, kCompiled, compiled);
    Rf_defineVar(slot(callback).function, compiled, environment_);
  }
  UNPROTECT(2);
}

SEXP Run::get(const char* name) const {
  SEXP symbol = Rf_install(name);
  return R_existsVarInFrame(environment_, symbol) ? Rf_eval(symbol, environment_) : R_NilValue;
}

void Run::set(const char* name, SEXP value) const {
  Rf_defineVar(Rf_install(name), value, environment_);
}

Monitor Run::monitor(Index size, int trace) {
  Rcpp::NumericVector iterate(size, NA_REAL);
  set("iterate", iterate);
  enter(Phase::kFirstResidual);
  Monitor monitor;
  monitor.poll = r_poll();
  monitor.on_jacobian = [this] { enter(Phase::kIterating); };
  monitor.on_iterate = [this, trace, kept = iterate.begin()](Count iteration, const Vector& point,
                                                             double merit) {
    std::copy_n(point.data(), point.size(), kept);
    enter(iteration == 0 ? Phase::kFirstJacobian : Phase::kIterating);
    if (trace == 0) return;
    guard([&] {
      Rprintf("iteration %4.0f  merit %13.6e", static_cast<double>(iteration), merit);
      for (Index j = 0; trace > 1 && j < point.size(); ++j) {
        Rprintf(trace > 2 ? "%s %.15g" : "%s %.6g", j == 0 ? "  at" : "", point[j]);
      }
      Rprintf("\n");
    });
  };
  return monitor;
}

SEXP Run::point(ConstVectorRef values) {
  SEXP held = VECTOR_ELT(held_point_, 0);
  if (Rf_xlength(held) == values.size() &&
      std::memcmp(REAL(held), values.data(), sizeof(double) * values.size()) == 0) {
    return held;
  }
  held = Rf_allocVector(REALSXP, values.size());
  SET_VECTOR_ELT(held_point_, 0, held);
  std::copy_n(values.data(), values.size(), REAL(held));
  if (Rf_xlength(names_) == values.size()) Rf_setAttrib(held, R_NamesSymbol, names_);
  MARK_NOT_MUTABLE(held);
  return held;
}

SEXP Run::index_value(Index index) {
  if (index >= index_values_.size()) return Rf_ScalarInteger(static_cast<int>(index + 1));
  SEXP value = VECTOR_ELT(index_values_, index);
  if (value == R_NilValue) {
    value = Rf_ScalarInteger(static_cast<int>(index + 1));
    MARK_NOT_MUTABLE(value);
    SET_VECTOR_ELT(index_values_, index, value);
  }
  return value;
}

// The call is used again, unless R code has kept it.
SEXP Run::expression_for(Callback callback, int argument_count) {
  const auto position = static_cast<R_xlen_t>(callback);
  SEXP expression = VECTOR_ELT(expressions_, position);
  if (expression == R_NilValue || MAYBE_SHARED(expression)) {
    expression = Rf_lcons(slot(callback).function, Rf_allocList(argument_count));
    SET_VECTOR_ELT(expressions_, position, expression);
  }
  return expression;
}

void Run::call(Callback callback, SEXP first, const Indices& indices, double* out, Index length) {
  const bool has_companion = slot(callback).companion != nullptr;
  int count = has_companion ? 2 : 1;
  for (const Index index : indices) count += index >= 0 ? 1 : 0;
  SEXP expression = expression_for(callback, count);
  SEXP cell = CDR(expression);
  SETCAR(cell, first);
  for (const Index index : indices) {
    if (index < 0) continue;
    cell = CDR(cell);
    SETCAR(cell, index_value(index));
  }
  if (has_companion) SETCADR(cell, slot(callback).companion);
  evaluate(callback, expression, indices, out, length);
}

double Run::call_on_pair(Callback callback, double a, double b) {
  SEXP expression = expression_for(callback, 2);
  SETCADR(expression, Rf_ScalarReal(a));
  SETCADDR(expression, Rf_ScalarReal(b));
  double value = 0;
  evaluate(callback, expression, kNoIndices, &value, 1);
  return value;
}

void Run::evaluate(Callback callback, SEXP expression, const Indices& indices, double* out,
                   Index length) {
  double* calls = slot(callback).calls;
  if (calls != nullptr && ++*calls == kCallsWorthCompiling) compile(callback);
  progress_[1] = static_cast<int>(callback) + 1;
  for (std::size_t k = 0; k < indices.size(); ++k)
    progress_[2 + k] = static_cast<int>(indices[k] + 1);
  SEXP value = PROTECT(Rf_eval(expression, environment_));
  // A trial call only shows that the function runs.
  if (out != nullptr) {
    const bool is_plain = is_plain_numeric(value);
    const Index returned = is_plain ? XLENGTH(value) : 0;
    if (is_plain && returned == length && callback != Callback::kJacjoint) {
      copy_numbers(value, out, length);
    } else if (is_plain && returned == 1 && is_constraint_derivative(callback) &&
               Rf_asReal(value) == 0) {
      std::fill_n(out, length, 0.0);
    } else if (value != R_NilValue || length > 0) {
      copy_numbers(PROTECT(conform(value, length)), out, length);
      UNPROTECT(1);
    }
    const double* end = out + length;
    const double* bad = std::find_if(static_cast<const double*>(out), end,
                                     [](double entry) { return !std::isfinite(entry); });
    if (bad != end) {
      std::copy_n(progress_ + 1, 4, undefined_);
      undefined_[4] = kind_of_undefined(*bad);
    }
  }
  progress_[1] = 0;
  UNPROTECT(1);
}

// R coerces any other value to `length` doubles, or says what is wrong with it.
SEXP Run::conform(SEXP value, Index length) const {
  set("returned", value);
  SEXP count = PROTECT(Rf_ScalarReal(static_cast<double>(length)));
  SEXP expression = PROTECT(Rf_lang3(Rf_install("conform_value"), environment_, count));
  SEXP conformed = Rf_eval(expression, environment_);
  UNPROTECT(2);
  if (TYPEOF(conformed) != REALSXP || Rf_xlength(conformed) != length) {
    Rf_error("a callback's value could not be converted to numbers");
  }
  return conformed;
}

}  // namespace gne::classic
