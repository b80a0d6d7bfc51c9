// The routines behind gne_enumerate(). R keeps points as lists of vectors of unknowns.
#include "analysis/enumerate/continuum.h"
#include "analysis/enumerate/linear_list.h"
#include "analysis/enumerate/search.h"
#include "bindings/game/solution.h"
#include "bindings/routines.h"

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

// Far from any equilibrium the user's functions may well fail: that only rules the point out.
template <typename Body>
SEXP with_examiner(SEXP game, SEXP settings, const Body& body) {
  return as_routine([&] {
    return with_fixed_session(game, R_NilValue, 1, [&](Session& session) -> SEXP {
      struct Tolerance {
        bool& flag;
        ~Tolerance() { flag = false; }
      } const guard{session.functions().tolerate_errors = true};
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
struct ListedSolutions {
  std::vector<Rcpp::RObject> solutions;
  std::vector<int> components;
  std::vector<int> isolated;
  bool all_held = true;  // whether no point was dropped
};

SEXP listed_to_r(const ListedSolutions& listed) {
  return Record(4)
      .add("solutions", Rcpp::List(listed.solutions.begin(), listed.solutions.end()))
      .add("component", Rcpp::wrap(listed.components))
      .add("isolated", Rcpp::LogicalVector(listed.isolated.begin(), listed.isolated.end()))
      .add("all_held", Rf_ScalarLogical(listed.all_held ? TRUE : FALSE))
      .finish();
}

// Adds each point that is solved and verified once more.
void list_solutions(SEXP game, Session& session, Examiner& examiner,
                    const std::vector<Component>& components, std::size_t samples,
                    ListedSolutions& listed) {
  SolveOptions without_iterations;
  without_iterations.max_iterations = 0;
  for (std::size_t k = 0; k < components.size(); ++k) {
    const Extent extent = components[k].extent;
    for (const Vector& z : spread_sample(components[k].points, examiner.variables(), samples)) {
      const Solution* solution = examiner.confirm(z, extent == Extent::kUnknown);
      if (solution == nullptr || !examiner.verifies(solution->point.z)) {
        listed.all_held = false;
        continue;
      }
      // The history is read from the game's own solver.
      session.solver().solve(solution->point.z.head(session.model().size()), without_iterations,
                             true);
      listed.solutions.emplace_back(solution_to_r(game, session, *solution));
      listed.components.push_back(static_cast<int>(k));
      listed.isolated.push_back(flag_of(extent));
    }
  }
}

// Tries the exact method. Gives its `list` if that is complete, and else `candidates` to start
// from. After an interrupt, the environment `ledger` has both as far as they got.
SEXP game_list_linear(SEXP game, SEXP settings, SEXP samples, SEXP ledger) {
  return with_examiner(game, settings, [&](Session& session, Examiner& examiner) {
    const std::size_t count = Rf_asInteger(samples);
    LinearList list;
    ListedSolutions listed;
    try {
      list_linear_equilibria(examiner, count, list);
      if (list.is_complete) list_solutions(game, session, examiner, list.components, count, listed);
    } catch (const LimitReached&) {
      list.is_complete = false;
    } catch (...) {
      Rf_defineVar(Rf_install("candidates"), points_to_r(session, list.candidates), ledger);
      Rf_defineVar(Rf_install("list"), Rcpp::Shield<SEXP>(listed_to_r(listed)), ledger);
      throw;
    }
    return Record(4)
        .add("list", list.is_complete ? listed_to_r(listed) : R_NilValue)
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
      Rf_defineVar(Rf_install("found"), points_to_r(session, search.found()), ledger);
    }
    return R_NilValue;
  });
}

// Of `fresh`, the verified `points` that differ from the known ones and from each other, and
// whether they are `isolated`: NA unless `probing`.
SEXP game_sift(SEXP game, SEXP settings, SEXP fresh, SEXP known_points, SEXP probing) {
  return with_examiner(game, settings, [&](Session& session, Examiner& examiner) {
    Points all = points_from_r(session, examiner, known_points);
    const Points candidates = points_from_r(session, examiner, fresh);
    const auto known = static_cast<std::ptrdiff_t>(all.size());
    all.insert(all.end(), candidates.begin(), candidates.end());
    examiner.learn_sizes(all);
    all.resize(known);
    ContinuumTracer tracer(examiner, 0);
    std::vector<int> isolated;
    for (const Vector& candidate : candidates) {
      const Vector z = examiner.polished(candidate);
      const auto is_z = [&](const Vector& other) { return examiner.is_one_root(z, other); };
      if (std::any_of(all.begin(), all.end(), is_z) || !examiner.verifies(z)) {
        continue;
      }
      all.push_back(z);
      isolated.push_back(
          flag_of(Rf_asLogical(probing) == TRUE ? tracer.probe(z) : Extent::kUnknown));
    }
    return Record(2)
        .add("points", points_to_r(session, {all.begin() + known, all.end()}))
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
    const std::vector<Component> components =
        ContinuumTracer(examiner, count).trace(points, extents);
    ListedSolutions listed;
    list_solutions(game, session, examiner, components, count, listed);
    return listed_to_r(listed);
  });
}

}  // namespace

Routines enumerate_routines() {
  return {routine("game_list_linear", game_list_linear), routine("game_search", game_search),
          routine("game_sift", game_sift), routine("game_list_found", game_list_found)};
}

}  // namespace gne
