// The routines behind gne_sensitivity(), gne_calibrate(), gne_design() and games in stages. Each
// reads a named list, its `task`, which R/gne-outer.R describes.
#include <numeric>

#include "analysis/outer/gauss_newton.h"
#include "analysis/outer/sensitivity.h"
#include "analysis/stages/leaders.h"
#include "bindings/game/parameters.h"
#include "bindings/game/solution.h"
#include "bindings/game/traced_value.h"
#include "bindings/routines.h"
#include "problem/starts.h"

namespace gne {

namespace {

constexpr double kSecondsBetweenPulses = 0.2;
constexpr int kSearchThreads = 2;  // as for gne_solve(). No result depends on it

std::vector<int> from_zero(SEXP positions) {
  const Rcpp::IntegerVector numbers(positions);
  std::vector<int> result(numbers.begin(), numbers.end());
  for (int& position : result) --position;
  return result;
}

FreeParameters free_from_r(SEXP free) {
  return {from_zero(field(free, "positions")), as_vector(field(free, "lower")),
          as_vector(field(free, "upper"))};
}

// `traced` is NULL, or holds a `tape` and a list of `values`.
std::optional<RecordedFunction> function_from_r(SEXP traced) {
  if (traced == R_NilValue) return std::nullopt;
  SEXP handle = field(traced, "tape");
  SEXP values = field(traced, "values");
  RecordedFunction result;
  for (R_xlen_t k = 0; k < Rf_xlength(values); ++k) {
    const TermReader reader(VECTOR_ELT(values, k), handle);
    for (R_xlen_t j = 0; j < reader.size(); ++j) result.values.push_back(reader[j]);
  }
  Tape& tape = state_of(handle).tape;
  result.graph = std::move(tape.graph);
  result.guards = std::move(tape.guards);
  release_tape(handle);
  result.sources.resize(result.graph.inputs());
  std::iota(result.sources.begin(), result.sources.end(), 0);
  return result;
}

Quantities quantities_from_r(SEXP wanted, SEXP game, Model& model) {
  const Layout& layout = model.layout();
  std::vector<int> variable_at(layout.variables());
  for (int j = 0; j < layout.variables(); ++j) variable_at[layout.user_position(j)] = j;
  Quantities result{from_zero(field(wanted, "unknowns")), {}, {}};
  for (int& unknown : result.unknowns) {
    if (unknown >= model.size()) throw Misuse("`solution` is damaged: it does not fit its game.");
    if (unknown < layout.variables()) unknown = variable_at[unknown];
  }
  if (Rf_asLogical(field(wanted, "costs")) == TRUE) return costs_of(model, result.unknowns);
  SEXP evaluate = field(wanted, "evaluate");
  SEXP record = field(wanted, "record");
  SEXP params = field(game, "params");
  if (evaluate == R_NilValue) return result;
  result.function = [=, &layout](const Vector& x, const Vector& parameters) -> Vector {
    return as_vector(call_package(
        "call_closure", {evaluate, point_to_r(layout, x), replace_parameters(params, parameters)}));
  };
  result.record = [=](const Vector& x, const Vector& parameters) {
    return function_from_r(
        call_package("call_closure", {record, to_r(x), replace_parameters(params, parameters)}));
  };
  return result;
}

EquilibriumMap map_from_r(SEXP game, SEXP task, Session& session) {
  Model& model = session.model();
  EquilibriumMap map(model, session.solve_game(), free_from_r(field(task, "free")),
                     quantities_from_r(field(task, "quantities"), game, model), session.poll());
  map.has_stages = session.solver().has_stages();
  return map;
}

SEXP game_sensitivity(SEXP game, SEXP task) {
  return as_routine([&] {
    SEXP unknowns = field(task, "unknowns");
    return with_session(game, unknowns, 1, [&](Session& session) {
      Model& model = session.model();
      const Vector z = start_from_r(model, unknowns);
      if (z.size() != model.size()) {
        throw Misuse("`solution` is damaged: its multipliers do not fit its game.");
      }
      const Trials trials(session);
      EquilibriumMap map = map_from_r(game, task, session);
      const auto rows = static_cast<int>(map.values(z).size());
      const Rcpp::RObject derivatives =
          protect_from_jumps([&] { return Rf_allocMatrix(REALSXP, rows, map.free.size()); });
      Eigen::Map<Matrix> view(REAL(derivatives), rows, map.free.size());
      const SensitivityReport report =
          find_sensitivity(map, z, Rf_asReal(field(task, "effort")), view);
      const auto having = [&](Smoothness kind) {
        Flags flags;
        for (const Smoothness found : report.smoothness) flags.push_back(found == kind ? 1 : 0);
        return to_logical(flags);
      };
      return Record()
          .add("derivatives", derivatives)
          .add("one_sided", having(Smoothness::kOneSided))
          .add("none", having(Smoothness::kNoDerivative))
          .add("undetermined", to_logical(report.undetermined))
          .finish();
    });
  });
}

SEXP starts_to_r(const Sample& sample, const Model& model) {
  Matrix starts = Matrix::Zero(model.size(), static_cast<Index>(sample.equilibria.size()));
  for (Index k = 0; k < starts.cols(); ++k) {
    const Vector& start = sample.equilibria[k].start;
    starts.col(k).head(start.size()) = model.layout().to_user_order(start);
  }
  return to_r_matrix(starts);
}

SearchLimits limits_from_r(SEXP task, const Model& model) {
  SearchLimits limits;
  limits.max_iterations = Rf_asInteger(field(task, "max_iter"));
  limits.deadline = Deadline(Rf_asReal(field(task, "time_limit")));
  limits.effort = Rf_asReal(field(task, "effort"));
  if (field(task, "report") == R_NilValue) return limits;
  limits.pulse = [pulse = field(task, "pulse"),
                  next = std::make_shared<Deadline>(kSecondsBetweenPulses)](const char* phase) {
    if (next->left() > 0) return;
    call_package("call_closure", {pulse, Rcpp::CharacterVector::create(phase)});
    *next = Deadline(kSecondsBetweenPulses);
  };
  limits.report = [report = field(task, "report"), &model](const Sample& sample, bool is_best) {
    const Rcpp::RObject best(
        is_best
            ? Record().add("at", to_r(sample.at)).add("starts", starts_to_r(sample, model)).finish()
            : R_NilValue);
    call_package("call_closure", {report, Rcpp::NumericVector::create(sample.value), best});
  };
  return limits;
}

// NA in a start is left to the default.
std::vector<Equilibrium> starts_from_r(SEXP task, const Layout& layout) {
  const Matrix given = columns_from_r(layout, field(task, "starts"));
  const Vector defaults = default_start(layout);
  std::vector<Equilibrium> starts(given.cols());
  for (Index k = 0; k < given.cols(); ++k) {
    starts[k].start = given.col(k);
    auto x = starts[k].start.head(layout.variables());
    x = x.array().isNaN().select(defaults, x);
  }
  return starts;
}

// What all searches report, beside their solution.
struct SearchSummary {
  Status status;
  const Flags& flat;
  const std::vector<double>& steps;
  bool is_unique;
  CaseFailure failure;
  double bound;
  Doubt doubt;
};

// `game` is as at the optimum, and `solution` may have no point.
Record search_to_r(const SearchSummary& summary, const Solution& solution, SEXP game,
                   Session& session) {
  if (summary.status == Status::kUndefined && summary.failure.which >= 0) {
    session.functions().raise_first_error();
  }
  return Record()
      .add("status", status_name(summary.status))
      .add("solution",
           solution.point.z.size() == 0
               ? R_NilValue
               : solution_to_r(game, session, solution, session.solver().log().history()))
      .add("flat", to_logical(summary.flat))
      .add("steps", Rcpp::wrap(summary.steps))
      .add("is_unique", summary.is_unique)
      .add("failed_case", static_cast<int>(summary.failure.which) + 1)
      .add("failure", status_name(summary.failure.status))
      .add("bound", summary.bound)
      .add("doubt", doubt_name(summary.doubt));
}

SEXP game_optimise(SEXP game, SEXP task) {
  return as_routine([&] {
    return with_session(game, field(task, "point"), kSearchThreads, [&](Session& session) {
      Model& model = session.model();
      const Trials trials(session);
      EquilibriumMap map = map_from_r(game, task, session);
      map.move_to(as_vector(field(field(task, "free"), "from")));
      Vector parameters = model.parameters();
      const Cases cases{from_zero(field(task, "given")), as_matrix(field(task, "values")),
                        starts_from_r(task, model.layout())};
      std::optional<FitGoal> fit;
      if (field(task, "observed") != R_NilValue) {
        fit.emplace(as_matrix(field(task, "observed")), as_matrix(field(task, "weights")));
      }
      const ObjectiveGoal objective;
      const Goal& goal = fit ? static_cast<const Goal&>(*fit) : objective;
      const Optimum optimum =
          optimise_over_equilibria(map, cases, goal, limits_from_r(task, model));

      const Sample& best = optimum.best.sample();
      Matrix quantities(optimum.best.is_empty() ? 0 : best.equilibria[0].quantities.size(),
                        static_cast<Index>(best.equilibria.size()));
      for (Index k = 0; k < quantities.cols(); ++k)
        quantities.col(k) = best.equilibria[k].quantities;
      Flags unidentified;
      if (fit && optimum.best.status == Status::kSolved) {
        unidentified =
            find_unidentified(best, map.free.lower, map.free.upper, fit->size_of_fit(best));
      }
      // The solution is that of the last case.
      if (!optimum.best.is_empty()) {
        set_entries(parameters, map.free.positions, best.at);
        set_entries(parameters, cases.given, cases.values.rightCols(1));
      }
      const Rcpp::RObject at_optimum = call_package(
          "with_params", {game, replace_parameters(field(game, "params"), parameters)});
      return search_to_r({optimum.best.status, optimum.best.flat, optimum.steps, optimum.is_unique,
                          optimum.failure, optimum.bound, optimum.doubt},
                         optimum.solution, at_optimum, session)
          .add("equilibria_proved", optimum.are_equilibria_proved)
          .add("at", to_r(best.at))
          .add("value", best.value)
          .add("quantities", to_r_matrix(quantities))
          .add("unidentified", to_logical(unidentified))
          .add("information", to_r_matrix(best.is_regular ? best.curvature : Matrix()))
          .finish();
    });
  });
}

// A start for a game in stages: the solve that ignores them, and takes whole numbers as any others.
SEXP game_solve_at_once(SEXP game, SEXP start, SEXP settings) {
  return as_routine([&] {
    return with_fixed_session(game, start, 1, [&](Session& session) {
      Model& model = session.model();
      EquilibriumSolver& solver = session.solver().continuous();
      const Solution& solution = solver.solve(start_from_r(model, start), options_from_r(settings));
      if (solution.status == Status::kUndefined) session.functions().raise_first_error();
      return solution_to_r(game, session, solution, solver.log().history());
    });
  });
}

// The task's `first` marks the variables of the first stage.
SEXP game_solve_stages(SEXP game, SEXP task) {
  return as_routine([&] {
    return with_fixed_session(game, field(task, "starts"), 1, [&](Session& session) {
      Model& model = session.model();
      const Trials trials(session);
      const Vector x = starts_from_r(task, model.layout())[0].start.head(model.variables());
      const StagedGame staged{model, session.functions(),
                              flags_from_r(model.layout(), field(task, "first")), session.poll()};
      const StagedSolution found = solve_in_stages(staged, x, limits_from_r(task, model));
      const Solution& solution = found.solution;
      return search_to_r({solution.status, found.flat, found.steps, found.is_unique, found.failure,
                          found.bound, found.doubt},
                         solution, game, session)
          .add("gainer", solution.player + 1)
          .add("gain", solution.gain)
          .finish();
    });
  });
}

}  // namespace

Routines outer_routines() {
  return {routine("game_sensitivity", game_sensitivity), routine("game_optimise", game_optimise),
          routine("game_solve_at_once", game_solve_at_once),
          routine("game_solve_stages", game_solve_stages)};
}

}  // namespace gne
