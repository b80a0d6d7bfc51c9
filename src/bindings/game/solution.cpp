#include "bindings/game/solution.h"

#include "bindings/game/row_names.h"

namespace gne {

namespace {

constexpr std::array kStatusNames{"solved",          "not_equilibrium", "infeasible",
                                  "unbounded",       "undefined",       "stalled",
                                  "iteration_limit", "time_limit",      "no_equilibrium"};
constexpr std::array kMethodNames{"start",    "newton",     "interior",
                                  "gradient", "best_reply", "profiles"};
constexpr double kSecondsBetweenReports = 5;
constexpr int kFormat = 3;

template <typename Expression>
SEXP numbers(const Expression& values, SEXP names) {
  const Index size = values.size();
  const auto allocate = [size] { return Rf_allocVector(REALSXP, size); };
  const Rcpp::Shield<SEXP> result(size < 1000 ? allocate() : protect_from_jumps(allocate));
  Eigen::Map<Vector>(REAL(result), size) = values;
  if (names != R_NilValue) Rf_setAttrib(result, R_NamesSymbol, names);
  return result;
}

SEXP multipliers_to_r(const Model& model, const Point& point, SEXP players, SEXP variables) {
  const Layout& layout = model.layout();
  const int n = layout.variables();
  const auto prices = [&](int first, int size) {
    return numbers(point.z.segment(n + first, size), R_NilValue);
  };
  const Rcpp::Shield<SEXP> none(Rf_allocVector(REALSXP, 0));
  const auto by_player = [&](Range (Layout::*rows_of)(int) const, int first) -> SEXP {
    const Rcpp::Shield<SEXP> list(Rf_allocVector(VECSXP, layout.players()));
    for (int player = 0; player < layout.players(); ++player) {
      const Range rows = (layout.*rows_of)(player);
      SET_VECTOR_ELT(
          list, player,
          rows.size == 0 ? static_cast<SEXP>(none) : prices(first + rows.first, rows.size));
    }
    if (players != R_NilValue) Rf_setAttrib(list, R_NamesSymbol, players);
    return list;
  };
  const auto x = point.z.head(n).array();
  const auto slope = point.f.head(n).array();
  const auto by_variable = [&](const Vector& values) {
    return numbers(layout.to_user_order(values), variables);
  };
  Record record;
  record.add("constraints", by_player(&Layout::inequalities_of, 0))
      .add("equalities", by_player(&Layout::equalities_of, 0))
      .add("shared", prices(layout.shared().first, layout.shared_inequalities))
      .add("shared_equalities",
           prices(layout.rows() - layout.shared_equalities, layout.shared_equalities))
      .add("lower", by_variable((x == layout.lower.array() && slope > 0).select(slope, 0)))
      .add("upper", by_variable((x == layout.upper.array() && slope < 0).select(-slope, 0)));
  if (layout.costates() > 0)
    record.add("conditions", by_player(&Layout::costates_of, layout.rows()));
  return record.finish();
}

SEXP history_to_r(const std::vector<Iteration>& history) {
  const auto size = static_cast<R_xlen_t>(history.size());
  const Rcpp::Shield<SEXP> methods(Rf_allocVector(STRSXP, size));
  const Rcpp::Shield<SEXP> residuals(Rf_allocVector(REALSXP, size));
  for (R_xlen_t k = 0; k < size; ++k) {
    SET_STRING_ELT(methods, k, Rf_mkChar(kMethodNames[static_cast<int>(history[k].method)]));
    REAL(residuals)[k] = history[k].residual;
  }
  return Record().add("method", methods).add("residual", residuals).finish();
}

// Numbers count from 1, and 0 is none.
SEXP trouble_to_r(const Layout& layout, const Solution& solution) {
  const auto worst = static_cast<int>(solution.worst);
  const int row = worst - layout.variables();
  int owner = worst >= 0 && row < 0 ? layout.owner_of_variable(worst) : -1;
  int position = worst >= 0 && row < 0 ? layout.user_position(worst) : -1;
  const char* kind = worst < 0 ? "" : "variable";
  if (row >= layout.rows()) {
    owner = layout.owner_of_costate(row - layout.rows());
    position = layout.user_position(layout.states[row - layout.rows()]);
  } else if (row >= 0) {
    owner = layout.owner_of_row(row);
    const bool is_equality = layout.is_equality(row);
    if (owner < 0) {
      kind = is_equality ? "shared_equalities" : "shared";
      position = row - layout.shared().first - (is_equality ? layout.shared_inequalities : 0);
    } else {
      kind = is_equality ? "equalities" : "constraints";
      position =
          row - (is_equality ? layout.equalities_of(owner) : layout.inequalities_of(owner)).first;
    }
  }
  const bool suspects =
      solution.status == Status::kStalled && solution.suspected != Status::kStalled;
  return Record()
      .add("certified", !suspects)
      .add("suspected", suspects ? status_name(solution.suspected) : "")
      .add("player", solution.player + 1)
      .add("gain", solution.gain)
      .add("kind", kind)
      .add("owner", owner + 1)
      .add("position", position + 1)
      .add("value", worst < 0 ? NA_REAL : solution.point.f[worst])
      .finish();
}

}  // namespace

const char* status_name(Status status) { return kStatusNames[static_cast<int>(status)]; }

int stable_to_r(Stability stability) {
  if (stability == Stability::kUnknown) return NA_LOGICAL;
  return stability == Stability::kStable ? TRUE : FALSE;
}

SEXP solution_to_r(SEXP game, Session& session, const Solution& solution,
                   const std::vector<Iteration>& history) {
  const Model& model = session.model();
  const bool solved = solution.status == Status::kSolved;
  SEXP variables = variable_names(game);
  SEXP players = Rf_getAttrib(field(game, "dims"), R_NamesSymbol);

  Rcpp::RObject result(
      Record()
          .add("x", numbers(model.layout().to_user_order(
                                solution.point.z.head(model.layout().variables())),
                            variables))
          .add("converged", solved)
          .add("status", status_name(solution.status))
          .add("message", model.layout().players() > 0
                              ? "Proved: no player can gain by any other choice."
                              : "Every condition holds.")
          .add("costs", numbers(cost_sign(game) * solution.costs, players))
          .add("multipliers", multipliers_to_r(model, solution.point, players, variables))
          .add("residual", std::isnan(solution.residual) ? NA_REAL : solution.residual)
          .add("iterations", std::max(0, static_cast<int>(history.size()) - 1))
          .add("derivatives", model.precision().name)
          .add("history", history_to_r(history))
          .add("params", field(game, "params"))
          .add("game", game)
          .add("format", kFormat)
          .add("proved", solution.is_proved())
          .add("stable", Rf_ScalarLogical(stable_to_r(solution.stability)))
          .finish());
  const Rcpp::Shield<SEXP> class_name(Rf_mkString("gne_solution"));
  Rf_setAttrib(result, R_ClassSymbol, class_name);
  name_multipliers(field(result, "multipliers"), session.preparation().recorded.row_names);
  if (field(game, "vars") != R_NilValue || field(game, "outputs") != R_NilValue) {
    result = call_package("with_blocks_and_outputs", {result});
  }
  const auto finished = [&](const Rcpp::RObject& told) -> SEXP {
    return model.layout().over_time.states > 0 ? call_package("finish_over_time", {told}) : told;
  };
  if (solution.is_proved()) return finished(result);
  if (solved) {
    Rcpp::IntegerVector who(solution.unproved.size());
    Rcpp::CharacterVector why(solution.unproved.size());
    for (R_xlen_t k = 0; k < who.size(); ++k) {
      who[k] = solution.unproved[k].player + 1;
      why[k] = doubt_name(solution.unproved[k].doubt);
    }
    return finished(call_package("explain_doubts", {result, who, why}));
  }
  const Rcpp::Shield<SEXP> trouble(trouble_to_r(model.layout(), solution));
  return finished(call_package("explain_failure", {result, trouble}));
}

Vector start_from_r(const Model& model, SEXP start) {
  if (start == R_NilValue) return {};
  const Vector given = point_from_r(model.layout(), start);
  return given.head(given.size() == model.size() ? model.size() : model.layout().variables());
}

SolveOptions options_from_r(SEXP options) {
  SolveOptions result;
  result.tolerance = named_number(options, "tol");
  result.max_iterations = static_cast<int>(named_number(options, "max_iter"));
  result.time_limit = named_number(options, "time_limit");
  result.effort = named_number(options, "effort");
  result.threads = static_cast<int>(named_number(options, "threads"));

  const double verbose = named_number(options, "verbose");
  if (verbose == 0) return result;
  result.report = [always = verbose == 1,
                   next = kSecondsBetweenReports](const SolveProgress& progress) mutable {
    if (!(always && progress.is_new) && progress.seconds < next) return;
    next = progress.seconds + kSecondsBetweenReports;
    const Rcpp::NumericVector state = Rcpp::NumericVector::create(
        progress.iterations, progress.last.residual, progress.seconds, always ? 1 : 0);
    const Rcpp::CharacterVector method =
        Rcpp::CharacterVector::create(kMethodNames[static_cast<int>(progress.last.method)]);
    call_package("report_iteration", {state, method});
  };
  return result;
}

}  // namespace gne
