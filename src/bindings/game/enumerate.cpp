// The routines behind gne_enumerate(). R keeps points as lists of vectors of unknowns.
#include "analysis/enumerate/continuum.h"
#include "analysis/enumerate/search.h"
#include "bindings/game/solution.h"
#include "bindings/routines.h"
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
  Rcpp::List list(points.size());
  for (R_xlen_t k = 0; k < list.size(); ++k)
    SET_VECTOR_ELT(list, k, point_to_r(session.model().layout(), points[k]));
  return list;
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

// Each a gne_solution, with the number of its component; and room for `more` fields.
Record list_to_r(SEXP game, Session& session, const EquilibriumList& list, int more = 0) {
  Rcpp::List solutions(list.size());
  Rcpp::IntegerVector components(list.size());
  Rcpp::LogicalVector isolated(list.size());
  for (R_xlen_t k = 0; k < solutions.size(); ++k) {
    SET_VECTOR_ELT(solutions, k, solution_to_r(game, session, list[k].solution, list[k].history));
    components[k] = list[k].component;
    isolated[k] = flag_of(list[k].extent);
  }
  Record record(3 + more);
  record.add("solutions", solutions).add("component", components).add("isolated", isolated);
  return record;
}

void write_to(SEXP ledger, const char* name, SEXP value) {
  const Rcpp::Shield<SEXP> held(value);
  Rf_defineVar(Rf_install(name), held, ledger);
}

// Tries the exact method. Gives its `list` if that is complete, and else `candidates` to start
// from. After an interrupt, the environment `ledger` has both as far as they got.
SEXP game_list_linear(SEXP game, SEXP settings, SEXP samples, SEXP ledger) {
  return with_examiner(game, settings, [&](Session& session, Examiner& examiner) {
    const std::size_t count = Rf_asInteger(samples);
    LinearList list;
    EquilibriumList listed;
    bool all_held = false;
    try {
      list_linear_equilibria(examiner, count, list);
      if (list.is_complete) all_held = examiner.add_to_list(list.components, count, listed);
    } catch (const LimitReached&) {
      all_held = false;
    } catch (...) {
      write_to(ledger, "candidates", points_to_r(session, list.candidates));
      write_to(ledger, "list", list_to_r(game, session, listed).finish());
      throw;
    }
    return Record(4)
        .add("list", all_held ? list_to_r(game, session, listed).finish() : R_NilValue)
        .add("candidates", points_to_r(session, list.candidates))
        .add("unknowns", Rf_ScalarInteger(static_cast<int>(session.model().size())))
        .add("is_exact", Rf_ScalarLogical(session.model().has_graph() ? TRUE : FALSE))
        .finish();
  });
}

// `starts` is a list of points or the numbers of space-filling ones, of which number 0 is the
// default start. The new equilibria go to the environment `ledger` after each.
SEXP game_search(SEXP game, SEXP settings, SEXP starts, SEXP known_points, SEXP ledger) {
  return with_examiner(game, settings, [&](Session& session, Examiner& examiner) {
    const Points known = points_from_r(session, examiner, known_points);
    examiner.learn_sizes(known);
    EquilibriumSearch search(examiner, session.solver(), known);
    for (R_xlen_t k = 0; k < Rf_xlength(starts); ++k) {
      const std::size_t before = search.found().size();
      const int number = TYPEOF(starts) == INTSXP ? INTEGER(starts)[k] : -1;
      try {
        if (number < 0) {
          search.try_given(point_from_r(session.model().layout(), VECTOR_ELT(starts, k)));
        } else {
          search.try_numbered(number);
        }
      } catch (const LimitReached&) {
        k = Rf_xlength(starts);
      }
      if (search.found().size() == before) continue;
      write_to(ledger, "found", points_to_r(session, search.found()));
    }
    return R_NilValue;
  });
}

// Of `fresh`, the verified `points` that differ from the known ones and from each other, and
// whether they are `isolated`: NA unless `probing`.
SEXP game_sift(SEXP game, SEXP settings, SEXP fresh, SEXP known_points, SEXP probing) {
  return with_examiner(game, settings, [&](Session& session, Examiner& examiner) {
    const Points points = examiner.sift(points_from_r(session, examiner, fresh),
                                        points_from_r(session, examiner, known_points));
    ContinuumTracer tracer(examiner, 0);
    std::vector<int> isolated;
    for (const Vector& z : points) {
      isolated.push_back(
          flag_of(Rf_asLogical(probing) == TRUE ? tracer.probe(z) : Extent::kUnknown));
    }
    return Record(2)
        .add("points", points_to_r(session, points))
        .add("isolated", Rcpp::LogicalVector(isolated.begin(), isolated.end()))
        .finish();
  });
}

// The list of these equilibria, with the continua of those that are not `isolated` traced.
SEXP game_list_found(SEXP game, SEXP settings, SEXP found, SEXP isolated, SEXP samples) {
  return with_examiner(game, settings, [&](Session& session, Examiner& examiner) {
    const std::size_t count = Rf_asInteger(samples);
    const Points points = points_from_r(session, examiner, found);
    examiner.learn_sizes(points);
    std::vector<Extent> extents;
    for (const int flag : Rcpp::LogicalVector(isolated)) {
      extents.push_back(flag == NA_LOGICAL
                            ? Extent::kUnknown
                            : (flag == TRUE ? Extent::kIsolated : Extent::kContinuum));
    }
    EquilibriumList list;
    examiner.add_to_list(ContinuumTracer(examiner, count).trace(points, extents), count, list);
    return list_to_r(game, session, list).finish();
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
                 list_to_r(game, session, list.equilibria, 2)
                     .add("complete", Rf_ScalarLogical(list.is_complete ? TRUE : FALSE))
                     .add("limit", Rf_mkString(kLimitNames[static_cast<int>(list.limit)]))
                     .finish());
      };
      try {
        session.integer_solver().enumerate(options, Rf_asInteger(samples), list);
      } catch (...) {
        hand_in();
        throw;
      }
      if (list.equilibria.empty()) session.functions().raise_first_error();
      hand_in();
      return R_NilValue;
    });
  });
}

}  // namespace

Routines enumerate_routines() {
  return {routine("game_list_linear", game_list_linear), routine("game_search", game_search),
          routine("game_sift", game_sift), routine("game_list_found", game_list_found),
          routine("game_list_integer", game_list_integer)};
}

}  // namespace gne
