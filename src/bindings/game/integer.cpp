// The routine behind gne_enumerate() for a game with integer variables.
#include "bindings/game/solution.h"
#include "bindings/routines.h"

namespace gne {

namespace {

constexpr std::array kLimitNames{"none", "time", "work", "length"};

void write_list(SEXP game, Session& session, const IntegerList& list, SEXP ledger) {
  const auto size = static_cast<R_xlen_t>(list.equilibria.size());
  Rcpp::List solutions(size);
  Rcpp::IntegerVector components(size);
  Rcpp::LogicalVector isolated(size);
  for (R_xlen_t k = 0; k < size; ++k) {
    const IntegerEquilibrium& found = list.equilibria[k];
    SET_VECTOR_ELT(solutions, k, solution_to_r(game, session, found.solution));
    components[k] = found.component;
    isolated[k] = found.extent == Extent::kUnknown
                      ? NA_LOGICAL
                      : static_cast<int>(found.extent == Extent::kIsolated);
  }
  const Rcpp::Shield<SEXP> record(
      Record(5)
          .add("solutions", solutions)
          .add("component", components)
          .add("isolated", isolated)
          .add("complete", Rf_ScalarLogical(list.is_complete ? TRUE : FALSE))
          .add("limit", Rf_mkString(kLimitNames[static_cast<int>(list.limit)]))
          .finish());
  Rf_defineVar(Rf_install("found"), record, ledger);
}

// The list goes to the environment `ledger`, also when an interrupt ends the call.
SEXP game_list_integer(SEXP game, SEXP settings, SEXP samples, SEXP ledger) {
  return as_routine([&] {
    const SolveOptions options = options_from_r(settings);
    return with_fixed_session(game, R_NilValue, 1, [&](Session& session) {
      IntegerList list;
      try {
        session.integer_solver().enumerate(options, Rf_asInteger(samples), list);
      } catch (...) {
        write_list(game, session, list, ledger);
        throw;
      }
      if (list.equilibria.empty()) session.functions().raise_first_error();
      write_list(game, session, list, ledger);
      return R_NilValue;
    });
  });
}

}  // namespace

Routines integer_routines() { return {routine("game_list_integer", game_list_integer)}; }

}  // namespace gne
