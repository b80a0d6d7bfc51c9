// The routines behind gne_enumerate(). R keeps points as lists of vectors of unknowns.
#include "analysis/enumerate/enumerate.h"

#include "bindings/game/game_layout.h"
#include "bindings/game/solution.h"
#include "bindings/routines.h"
#include "core/finally.h"
#include "solve/complete/conditions.h"
#include "solve/complete/linear_list.h"

namespace gne {

namespace {

Points points_from_r(Session& session, Examiner& examiner, SEXP list) {
  Points points;
  for (R_xlen_t k = 0; k < Rf_xlength(list); ++k) {
    points.push_back(
        examiner.unknowns(point_from_r(session.model().layout(), VECTOR_ELT(list, k))));
  }
  return points;
}

Rcpp::List points_to_r(Session& session, const Points& points) {
  return to_r_list(points,
                   [&](const Vector& z) { return point_to_r(session.model().layout(), z); });
}

int flag_of(Extent extent) {
  return extent == Extent::kUnknown ? NA_LOGICAL : static_cast<int>(extent == Extent::kIsolated);
}

template <typename Body>
SEXP with_examiner(SEXP game, SEXP settings, const Body& body) {
  return as_routine([&] {
    return with_fixed_session(game, R_NilValue, 1, [&](Session& session) -> SEXP {
      const Trials trials(session);
      SolveOptions options;
      options.tolerance = named_number(settings, "tol");
      options.effort = named_number(settings, "effort");
      options.time_limit = named_number(settings, "time_limit");
      Examiner examiner(session.model(), options, session.poll());
      return body(session, examiner);
    });
  });
}

// Each a gne_solution, with the number of its component.
Record list_to_r(SEXP game, Session& session, const EquilibriumList& list) {
  Rcpp::List solutions(list.size());
  Rcpp::IntegerVector components(list.size());
  Rcpp::LogicalVector isolated(list.size());
  for (R_xlen_t k = 0; k < solutions.size(); ++k) {
    SET_VECTOR_ELT(solutions, k, solution_to_r(game, session, list[k].solution, list[k].history));
    components[k] = list[k].component;
    isolated[k] = flag_of(list[k].extent);
  }
  return Record()
      .add("solutions", solutions)
      .add("component", components)
      .add("isolated", isolated);
}

// The matrices `lower` and `upper`, with a row for each region.
SEXP regions_to_r(const Layout& layout, const std::vector<Box>& regions) {
  const auto ends = [&](double Interval::*end) {
    Matrix values = Matrix::NullaryExpr(layout.variables(), static_cast<Index>(regions.size()),
                                        [&](Index j, Index k) { return regions[k][j].*end; });
    // The search stops at the largest number.
    values = (values.array().abs() >= kLargestNumber).select(kInfinity * values, values);
    put_in_user_order(layout, values);
    return to_r_matrix(values.transpose());
  };
  return Record()
      .add("lower", ends(&Interval::lower))
      .add("upper", ends(&Interval::upper))
      .finish();
}

// `starts` is a list of the user's points. The list goes to the environment `ledger`, also when an
// interrupt ends the call; its `candidates` are then still to be confirmed.
SEXP game_enumerate(SEXP game, SEXP settings, SEXP starts, SEXP ledger) {
  return with_examiner(game, settings, [&](Session& session, Examiner& examiner) {
    const EnumerationOptions options{points_from_r(session, examiner, starts),
                                     static_cast<Index>(named_number(settings, "starts")),
                                     static_cast<std::size_t>(named_number(settings, "samples"))};
    Enumeration list;
    const auto hand_in = [&] {
      write_to(ledger, "found",
               list_to_r(game, session, list.equilibria)
                   .add("complete", list.is_complete)
                   .add("limit", list.is_out_of_time ? "time" : "none")
                   .add("unresolved", regions_to_r(session.model().layout(), list.left))
                   .add("candidates", points_to_r(session, list.candidates))
                   .finish());
    };
    try_finally([&] { enumerate(examiner, session.solver().continuous(), options, list); },
                hand_in);
    return R_NilValue;
  });
}

// The list of those `candidates` that can be confirmed within the time limit.
SEXP game_confirm(SEXP game, SEXP settings, SEXP candidates) {
  return with_examiner(game, settings, [&](Session& session, Examiner& examiner) {
    const Points points = points_from_r(session, examiner, candidates);
    return list_to_r(game, session, confirm_in_haste(examiner, points)).finish();
  });
}

// For a game with integer variables. The list goes to the environment `ledger`, also when an
// interrupt ends the call.
SEXP game_list_integer(SEXP game, SEXP settings, SEXP samples, SEXP ledger) {
  static constexpr std::array kLimitNames{"none", "time", "work", "length"};
  return as_routine([&] {
    const SolveOptions options = options_from_r(settings);
    return with_fixed_session(game, R_NilValue, 1, [&](Session& session) {
      IntegerList list;
      const auto hand_in = [&] {
        write_to(ledger, "found",
                 list_to_r(game, session, list.equilibria)
                     .add("complete", list.is_complete)
                     .add("limit", kLimitNames[static_cast<int>(list.limit)])
                     .finish());
      };
      try_finally(
          [&] { session.solver().integer().enumerate(options, Rf_asInteger(samples), list); },
          hand_in);
      if (list.equilibria.empty()) session.functions().raise_first_error();
      return R_NilValue;
    });
  });
}

}  // namespace

Routines enumerate_routines() {
  return {routine("game_enumerate", game_enumerate), routine("game_confirm", game_confirm),
          routine("game_list_integer", game_list_integer)};
}

}  // namespace gne
