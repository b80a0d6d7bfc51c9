// One classic call: the R environment that holds the user's functions, and a record, which R can
// read after an error, of what was being done.
#pragma once

#include "bindings/r_api.h"
#include "classic/choice.h"
#include "classic/methods/monitor.h"

namespace gne::classic {

enum class Callback : int {
  kObj,
  kGrobj,
  kHeobj,
  kConstr,
  kGrconstr,
  kHeconstr,
  kJoint,
  kGrjoint,
  kHejoint,
  kJacjoint,
  kCompl,
  kGcompla,
  kGcomplb,
  kStepfunc,
  kResidual,
  kJacobian,
};
constexpr auto names_of(Callback) {
  return std::array{"obj",     "grobj",    "heobj",   "constr",   "grconstr", "heconstr",
                    "joint",   "grjoint",  "hejoint", "jacjoint", "compl",    "gcompla",
                    "gcomplb", "stepfunc", "Phi",     "jacPhi"};
}
inline constexpr std::size_t kCallbackCount = names_of(Callback{}).size();

enum class Phase : int { kTrial, kFirstResidual, kFirstJacobian, kIterating, kReview };
constexpr auto names_of(Phase) {
  return std::array{"trial", "first_residual", "first_jacobian", "iterating", "review"};
}

// Zero-based; a negative one is not passed.
using Indices = std::array<Index, 3>;
inline constexpr Indices kNoIndices = {-1, -1, -1};

// A run's record as a list for R: its `stage`, the `call` under way and the last `undefined` one.
SEXP read_record(SEXP record);

class Run {
 public:
  explicit Run(SEXP environment);

  SEXP get(const char* name) const;
  void set(const char* name, SEXP value) const;
  bool has(Callback callback) const { return slot(callback).function != nullptr; }
  void enter(Phase phase) { progress_[0] = static_cast<int>(phase); }
  // Records each iterate, moves through the phases, and prints a line per iterate if `trace` > 0.
  Monitor monitor(Index size, int trace);

  // Runs `body`, which may use the methods below and must own nothing with a destructor.
  template <typename Body>
  void guard(Body body) const {
    protect_from_jumps([&body] {
      body();
      return R_NilValue;
    });
  }

  // An R vector that stays valid until the next call. It is never written to again, so a
  // callback may keep it.
  SEXP point(ConstVectorRef values);
  // Calls callback(first, indices..., its companion argument), for `length` numbers.
  void call(Callback callback, SEXP first, const Indices& indices, double* out, Index length);
  double call_on_pair(Callback callback, double a, double b);

 private:
  struct Slot {
    SEXP function = nullptr;  // symbols, bound in the environment
    SEXP companion = nullptr;
    SEXP history = nullptr;  // see call_history.h; held by histories_
    double* calls = nullptr;
  };

  const Slot& slot(Callback callback) const { return slots_[static_cast<std::size_t>(callback)]; }
  SEXP index_value(Index index);
  void recall(std::size_t position);
  void compile(Callback callback);
  SEXP expression_for(Callback callback, int argument_count);
  void evaluate(Callback callback, SEXP expression, const Indices& indices, double* out,
                Index length);
  SEXP conform(SEXP value, Index length) const;

  SEXP environment_;
  SEXP names_;
  std::array<Slot, kCallbackCount> slots_;
  Rcpp::IntegerVector record_;
  int* progress_;   // phase, then callback and indices of the call under way
  int* undefined_;  // callback and indices of the last value that was not finite, then its kind
  Rcpp::List index_values_;
  Rcpp::List held_point_;
  Rcpp::List histories_;
  Rcpp::List expressions_;
};

}  // namespace gne::classic
