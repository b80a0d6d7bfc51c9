// The routine behind gne_mixed().
#include "analysis/mixed/double_oracle.h"
#include "bindings/game/solution.h"
#include "bindings/routines.h"

namespace gne {

namespace {

// A row for each choice that is played: its variables, and then its probability.
Rcpp::NumericMatrix strategy_to_r(const MixedStrategy& strategy) {
  Matrix rows(strategy.choices.size(), strategy.choices.front().size() + 1);
  Index played = 0;
  for (std::size_t k = 0; k < strategy.choices.size(); ++k) {
    if (strategy.probabilities[k] == 0) continue;
    rows.row(played++) << strategy.choices[k].transpose(), strategy.probabilities[k];
  }
  return to_r_matrix(rows.topRows(played));
}

// `report` is an R function of the round and its gain. Costs are as minimised.
SEXP game_mixed(SEXP game, SEXP settings, SEXP report) {
  return as_routine([&] {
    return with_fixed_session(game, R_NilValue, 1, [&](Session& session) -> SEXP {
      MixedOptions options{named_number(settings, "tol"),
                           named_number(settings, "effort"),
                           named_number(settings, "time_limit"),
                           {}};
      options.report = [report](int round, double gain) {
        const Rcpp::NumericVector state = Rcpp::NumericVector::create(round, gain);
        const Rcpp::Shield<SEXP> call(Rf_lang2(report, state));
        protect_from_jumps([&call] { return Rf_eval(call, R_BaseEnv); });
      };
      const MixedEquilibrium found =
          find_mixed_equilibrium(session.model(), session.functions(), options, session.poll());
      if (found.status == Status::kUndefined) session.functions().raise_first_error();

      return Record()
          .add("strategies", to_r_list(found.profile, strategy_to_r))
          .add("costs", to_r(found.costs))
          .add("status", status_name(found.status))
          .add("proved", found.is_proved())
          .add("gain", to_r(found.gain))
          .add("bound", to_r(found.bound))
          .add("allowed", to_r(found.allowed))
          .add("rounds", found.rounds)
          .add("player", found.player + 1)
          .finish();
    });
  });
}

}  // namespace

Routines mixed_routines() { return {routine("game_mixed", game_mixed)}; }

}  // namespace gne
