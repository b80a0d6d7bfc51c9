#include "bindings/game/recorder.h"

#include "bindings/game/row_names.h"
#include "bindings/game/traced_value.h"
#include "core/spread.h"
#include "problem/infinite_limits.h"
#include "problem/numerical_model.h"

namespace gne {

namespace {

constexpr double kMostRows = 3e7;

// Running the functions of a large game leaves R with garbage, which would add to the peak of
// memory in the step that follows.
void collect_garbage_if_large(const Graph& graph) {
  constexpr NodeId kNodesWorthCollecting = 2000000;
  if (graph.size() > kNodesWorthCollecting) R_gc();
}

void check_rows(double rows) {
  if (rows > kMostRows) throw std::length_error("it has over 30 million constraints");
}

// Appends the terms of each value in `values`, and with `start` notes where each one ends.
void append(SEXP values, SEXP handle, Terms& terms, std::vector<int>* start) {
  const std::size_t before = terms.size();
  for (R_xlen_t k = 0; k < Rf_xlength(values); ++k) {
    const TermReader reader(VECTOR_ELT(values, k), handle);
    if (TYPEOF(reader.vector()) == LGLSXP && reader.size() > 0)
      throw Misuse("a function returned TRUE or FALSE");
    check_rows(static_cast<double>(terms.size()) + static_cast<double>(reader.size()));
    reserve_large(terms, terms.size() + reader.size());
    for (R_xlen_t j = 0; j < reader.size(); ++j) terms.push_back(reader[j]);
    if (start != nullptr) (*start)[k + 1] = static_cast<int>(terms.size() - before);
  }
}

bool have_same_rows(const Layout& a, const Layout& b) {
  return a.inequality_start == b.inequality_start && a.equality_start == b.equality_start &&
         a.shared_inequalities == b.shared_inequalities &&
         a.shared_equalities == b.shared_equalities;
}

Recording take_recording(SEXP game, SEXP traced, const SharedLayout& known_layout,
                         const Vector& parameters) {
  SEXP handle = field(traced, "tape");
  Recording recording;
  std::shared_ptr<Layout> layout = layout_without_rows(game);
  append(field(traced, "cost"), handle, recording.costs, nullptr);
  append(field(traced, "costs"), handle, recording.costs, nullptr);
  if (static_cast<int>(recording.costs.size()) != layout->players()) {
    throw Misuse("the number of costs is not that of the players");
  }
  if (Rf_asLogical(field(game, "maximize")) == TRUE) {
    for (Term& cost : recording.costs) cost = -1 * cost;
  }
  append(field(traced, "constraints"), handle, recording.rows, &layout->inequality_start);
  append(field(traced, "equalities"), handle, recording.rows, &layout->equality_start);
  append(field(traced, "shared"), handle, recording.rows, nullptr);
  layout->shared_inequalities = static_cast<int>(recording.rows.size()) - layout->rows();
  append(field(traced, "shared_equalities"), handle, recording.rows, nullptr);
  layout->shared_equalities = static_cast<int>(recording.rows.size()) - layout->rows();
  append(field(traced, "conditions"), handle, recording.rows, nullptr);
  if (static_cast<int>(recording.rows.size()) != layout->rows_and_conditions()) {
    throw Misuse("the conditions are undefined where they were recorded");
  }
  if (known_layout && !have_same_rows(*known_layout, *layout)) {
    throw Misuse("the number of constraints changes from point to point");
  }
  recording.layout = known_layout ? known_layout : std::move(layout);
  Tape& tape = state_of(handle).tape;
  drop_infinite_limits(tape, *recording.layout, parameters.array().isInf().any(), recording.rows);
  recording.graph = std::move(tape.graph);
  recording.guards = std::move(tape.guards);
  release_tape(handle);
  return recording;
}

// The recording then fails its guards, and is made again, when a frozen parameter changes.
void guard_frozen(Recording& recording, const std::vector<bool>& frozen, const Vector& parameters) {
  for (Index k = 0; k < parameters.size(); ++k) {
    if (!frozen[k]) continue;
    const Term input = Graph::input(recording.first_parameter() + k);
    const bool is_finite = std::isfinite(parameters[k]);
    recording.guards.terms.push_back(
        is_finite ? recording.graph.subtract(input, constant(parameters[k])) : input);
    recording.guards.allowed.push_back(class_of(is_finite ? 0 : parameters[k]));
  }
}

// Tests such as is.double() can lead a trace astray. Comparing at x, and at points around it
// with other parameters, shows it.
bool agrees_with_functions(SEXP game, SEXP params, ConstVectorRef x, const RecordedGame& recorded,
                           const Vector& parameters, const Poll& poll) {
  const Layout& layout = *recorded.compiled->recording.layout;
  UserFunctions functions(game, recorded.compiled->recording.layout, poll);
  functions.reset(params);
  functions.tolerate_errors = functions.samples_players = true;
  TracedModel model(recorded.compiled, functions, Tracer(), poll);
  Index key = 0;
  const auto compare = [&](double distance, double parameter_distance) {
    Vector moved = parameters;
    for (Index k = 0; k < moved.size(); ++k) {
      if (!recorded.frozen[k])
        moved[k] += parameter_distance * wobble(++key) * (moved[k] == 0 ? 1 : moved[k]);
    }
    model.set_parameters(moved);
    moved = x;
    for (Index j = 0; j < moved.size(); ++j) {
      double unit = x[j] != 0 ? x[j] : std::min(1.0, layout.upper[j] - layout.lower[j]);
      // Or rounding would undo every move.
      if (layout.is_integer(static_cast<int>(j))) unit = std::max(std::abs(unit), 4.0);
      moved[j] =
          std::clamp(x[j] + distance * wobble(++key) * unit, layout.lower[j], layout.upper[j]);
    }
    return model.compare_at(layout.nearest_whole(moved));
  };
  const auto agrees = [&](double distance, double parameter_distance) {
    return compare(distance, parameter_distance) != Agreement::kDiffers;
  };
  constexpr double kNear = 1e-3;
  constexpr double kFar = 0.3;
  const Agreement nearby = compare(kNear, kNear);
  if (nearby == Agreement::kDiffers) return false;
  const Agreement farther = compare(kFar, 0);
  if (farther == Agreement::kDiffers) return false;
  if (nearby == Agreement::kWhole && farther == Agreement::kWhole) return true;
  // A move has left the branch or the domain, so smaller ones follow.
  if (!agrees(0, 0)) return false;
  return nearby == Agreement::kWhole || parameters.size() == 0 ||
         (agrees(kNear, 0) && agrees(0, kNear));
}

}  // namespace

RecordedGame record_game(SEXP game, SEXP params, Tables tables, ConstVectorRef x,
                         SEXP frozen_entries, const SharedLayout& layout, const Poll& poll) {
  if (!layout && frozen_entries == R_NilValue) {
    check_rows(Rf_asReal(call_package(
        "count_rows", {game, to_r(x), params, Rcpp::NumericVector::create(kMostRows)})));
  }
  const Vector parameters = flatten_parameters(params, tables);
  const Rcpp::List inputs = Rcpp::List::create(
      Rcpp::Named("x") = to_r(x), Rcpp::Named("parameters") = to_r(parameters),
      Rcpp::Named("too_long") =
          tables == Tables::kAsConstants ? static_cast<double>(kSmallestTable) : kInfinity);
  const Rcpp::RObject traced = call_package("trace_game", {game, inputs, params, frozen_entries});
  RecordedGame result;
  result.tables = tables;
  if (Rf_isString(traced)) {
    // Numerical derivatives are no way out for a large game, and would blame their own limit.
    if (Rf_inherits(traced, "gne_too_large") && x.size() > kMaxNumericalUnknowns) {
      throw std::length_error(Rcpp::as<std::string>(traced));
    }
    result.cause = Rcpp::as<std::string>(traced);
    return result;
  }
  result.frozen_entries = field(traced, "frozen_entries");
  for (R_xlen_t k = 0; k < Rf_xlength(params); ++k) {
    result.frozen.insert(result.frozen.end(), count_parameters(VECTOR_ELT(params, k), tables),
                         LOGICAL(result.frozen_entries)[k] == TRUE);
  }
  Recording recording;
  try {
    result.row_names = row_names_of(traced);
    recording = take_recording(game, traced, layout, parameters);
  } catch (const Misuse& problem) {
    result.cause = problem.what();
    return result;
  }
  guard_frozen(recording, result.frozen, parameters);
  collect_garbage_if_large(recording.graph);
  result.compiled = compile(std::move(recording), poll);
  if (!agrees_with_functions(game, params, x, result, parameters, poll)) {
    if (frozen_entries == R_NilValue && parameters.size() > 0) {
      // The parameters alone may be what led it astray.
      const Rcpp::LogicalVector all(Rf_xlength(params), 1);
      return record_game(game, params, tables, x, all, layout, poll);
    }
    result.compiled = nullptr;
    result.cause =
        "the functions give other values when traced, so they may keep a state or test the type of "
        "their arguments";
    return result;
  }
  collect_garbage_if_large(result.compiled->recording.graph);
  return result;
}

}  // namespace gne
