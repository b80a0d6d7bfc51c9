// The routines behind gne_sensitivity(), gne_calibrate(), gne_design() and gne_stackelberg().
#include "analysis/outer/over_equilibria.h"
#include "analysis/outer/piecewise_search.h"
#include "bindings/game/solution.h"
#include "bindings/routines.h"
#include "problem/starts.h"

namespace gne {

namespace {

// Searches from other starts are made while unknowns times free parameters stay below this.
constexpr Index kCheapSearch = 1000;

// Other parameters than the user's are only trials: an error there means "undefined".
class Trials {
 public:
  explicit Trials(Session& session) : functions_(session.functions()) {
    functions_.tolerate_errors = true;
  }
  ~Trials() { functions_.tolerate_errors = false; }
  Trials(const Trials&) = delete;
  Trials& operator=(const Trials&) = delete;

 private:
  UserFunctions& functions_;
};

std::vector<int> from_zero(SEXP positions) {
  std::vector<int> result(INTEGER(positions), INTEGER(positions) + Rf_xlength(positions));
  for (int& position : result) --position;
  return result;
}

Matrix as_matrix(SEXP values) {
  return Eigen::Map<const Matrix>(as_vector(values).data(), Rf_nrows(values), Rf_ncols(values));
}

SEXP to_logical(const Flags& flags) { return Rcpp::LogicalVector(flags.begin(), flags.end()); }

// A count among the parameters may change how many values the functions return when it moves.
SensitivityReport differentiate_all(Session& session, const Vector& z,
                                    const std::vector<int>& which, Eigen::Ref<Matrix> slopes) {
  Model& model = session.model();
  const Vector centre = model.parameters();
  try {
    return find_sensitivity(model, session.solver(), z, which, slopes, session.poll());
  } catch (const Misuse&) {
    model.set_parameters(centre);
  }
  if (which.size() == 1) return {{Smoothness::kNoDerivative}, Flags(slopes.rows(), 0)};
  const Index half = slopes.cols() / 2;
  SensitivityReport report =
      differentiate_all(session, z, {which.begin(), which.begin() + half}, slopes.leftCols(half));
  const SensitivityReport rest = differentiate_all(session, z, {which.begin() + half, which.end()},
                                                   slopes.rightCols(slopes.cols() - half));
  report.smoothness.insert(report.smoothness.end(), rest.smoothness.begin(), rest.smoothness.end());
  report.undetermined = std::max(report.undetermined, rest.undetermined);
  return report;
}

SEXP game_sensitivity(SEXP game, SEXP unknowns, SEXP positions) {
  return as_routine([&] {
    return with_session(game, unknowns, 1, [&](Session& session) {
      Model& model = session.model();
      const Vector z = start_from_r(model, unknowns);
      if (z.size() != model.size()) {
        throw Misuse("`solution` is damaged: its multipliers do not fit its game.");
      }
      const Trials trials(session);
      const int variables = model.layout().variables();
      const Rcpp::RObject slopes = protect_from_jumps(
          [&] { return Rf_allocMatrix(REALSXP, variables, Rf_length(positions)); });
      Eigen::Map<Matrix> view(REAL(slopes), variables, Rf_length(positions));
      const SensitivityReport report = differentiate_all(session, z, from_zero(positions), view);
      put_in_user_order(model.layout(), view);
      Flags undetermined(variables);
      for (int j = 0; j < variables; ++j) undetermined[model.layout().user_position(j)] = report.undetermined[j];
      const auto having = [&](Smoothness kind) {
        Flags flags;
        for (const Smoothness found : report.smoothness) flags.push_back(found == kind ? 1 : 0);
        return to_logical(flags);
      };
      return Record(4)
          .add("slopes", slopes)
          .add("one_sided", having(Smoothness::kOneSided))
          .add("none", having(Smoothness::kNoDerivative))
          .add("undetermined", to_logical(undetermined))
          .finish();
    });
  });
}

// `goal` is the matrix of observations, or an R function of x and the free parameters.
std::unique_ptr<Goal> goal_from_r(SEXP task, const Layout& layout) {
  SEXP goal = field(task, "goal");
  if (!Rf_isFunction(goal)) return std::make_unique<FitGoal>(columns_from_r(layout, goal));
  const Index size = 1 + Rf_asInteger(field(task, "rows"));
  const auto call = [goal, size, &layout](const Vector& x, const Vector& at) -> Vector {
    const Rcpp::RObject values = call_package("call_goal", {goal, point_to_r(layout, x), to_r(at)});
    if (Rf_xlength(values) != size) return Vector::Constant(size, kNaN);
    return as_vector(values);
  };
  return std::make_unique<FunctionGoal>(call, layout, as_vector(field(task, "lower")),
                                        as_vector(field(task, "upper")));
}

Cases cases_from_r(SEXP task, const Layout& layout) {
  Cases cases{from_zero(field(task, "free")), from_zero(field(task, "given")),
              as_matrix(field(task, "values")), columns_from_r(layout, field(task, "starts"))};
  const Matrix defaults = default_start(layout).replicate(1, cases.starts.cols());
  cases.starts = cases.starts.array().isNaN().select(defaults, cases.starts);
  return cases;
}

SEXP search_to_r(const SearchResult& found, OverEquilibria& problem, const Model& model) {
  const Sample& best = found.best.sample;
  Matrix equilibria(model.size(), static_cast<Index>(best.equilibria.size()));
  for (Index k = 0; k < equilibria.cols(); ++k) equilibria.col(k) = best.equilibria[k];
  put_in_user_order(model.layout(), equilibria);
  const bool is_isolated = found.status != Status::kSolved || problem.is_isolated(best);
  return Record(13)
      .add("status", Rf_mkString(status_name(found.status)))
      .add("at", to_r(best.at))
      .add("value", Rf_ScalarReal(best.value))
      .add("unknowns", to_r_matrix(equilibria))
      .add("prices", to_r(found.best.prices))
      .add("bound_prices", to_r(found.best.bound_prices))
      .add("curvature", to_r_matrix(best.curvature))
      .add("unit", to_r(found.unit))
      .add("flat", to_logical(found.flat))
      .add("steps", Rcpp::wrap(found.steps))
      .add("isolated", Rf_ScalarLogical(is_isolated ? TRUE : FALSE))
      .add("failed_case", Rf_ScalarInteger(static_cast<int>(problem.failed_case()) + 1))
      .add("failure", Rf_mkString(status_name(problem.failure())))
      .finish();
}

// `task` is made by optimise_over() in R/gne-outer.R.
SEXP game_optimise(SEXP game, SEXP task) {
  return as_routine([&] {
    return with_session(game, field(task, "point"), 1, [&](Session& session) {
      Model& model = session.model();
      const Trials trials(session);
      const std::unique_ptr<Goal> goal = goal_from_r(task, model.layout());
      Cases cases = cases_from_r(task, model.layout());
      const Vector start = as_vector(field(task, "from"));
      const Index work = model.size() * cases.starts.cols() * start.size();
      const int restarts = model.has_graph() && work <= kCheapSearch ? 4 : 0;
      OverEquilibria problem(model, session.solver(), std::move(cases), *goal,
                             Rf_asReal(field(task, "time_limit")), session.poll());
      problem.lower = as_vector(field(task, "lower"));
      problem.upper = as_vector(field(task, "upper"));
      problem.inequalities = Rf_asInteger(field(task, "inequalities"));
      const auto search = [&] {
        return search_minimum(problem, start, Rf_asInteger(field(task, "max_iter")), restarts,
                              session.poll());
      };
      SearchResult found = search();
      if (goal->allows_haste() && !problem.confirm(found.best.sample)) found = search();
      if (found.status == Status::kUndefined && problem.failed_case() >= 0) {
        session.functions().raise_first_error();
      }
      return search_to_r(found, problem, model);
    });
  });
}

}  // namespace

Routines outer_routines() {
  return {routine("game_sensitivity", game_sensitivity), routine("game_optimise", game_optimise)};
}

}  // namespace gne
