#include "bindings/game/game_layout.h"

namespace gne {

namespace {

// Sorts the variables by `owners`, which count from 1, with NA last. Returns the variable that
// each of the user's positions becomes.
std::vector<int> sort_by_owner(const Rcpp::IntegerVector& owners, Layout& layout) {
  std::vector<int> next = layout.variable_start;
  std::vector<int> variables(owners.size());
  layout.user_positions.resize(owners.size());
  for (int position = 0; position < layout.variables(); ++position) {
    const int owner = owners[position];
    variables[position] = next[owner == NA_INTEGER ? layout.players() : owner - 1]++;
    layout.user_positions[variables[position]] = position;
  }
  if (std::is_sorted(variables.begin(), variables.end())) layout.user_positions.clear();
  return variables;
}

// `states` has for each player the user's positions, from 1, of what it anticipates; or is NULL.
void add_states(SEXP states, const std::vector<int>& variables, Layout& layout) {
  if (states == R_NilValue) return;
  layout.costate_start = {0};
  for (int player = 0; player < layout.players(); ++player) {
    for (const int position : Rcpp::IntegerVector(VECTOR_ELT(states, player))) {
      layout.states.push_back(variables[position - 1]);
    }
    layout.costate_start.push_back(layout.costates());
  }
}

}  // namespace

std::shared_ptr<Layout> layout_without_rows(SEXP game) {
  auto layout = std::make_shared<Layout>();
  const Rcpp::IntegerVector dims(field(game, "dims"));
  for (const int size : dims) layout->variable_start.push_back(layout->owned() + size);
  layout->inequality_start.resize(dims.size() + 1);
  layout->equality_start.resize(dims.size() + 1);
  layout->unowned = Rf_length(field(game, "lower")) - layout->owned();
  if (field(game, "owners") != R_NilValue) {
    add_states(field(game, "states"), sort_by_owner(field(game, "owners"), *layout), *layout);
  }
  layout->lower = point_from_r(*layout, field(game, "lower"));
  layout->upper = point_from_r(*layout, field(game, "upper"));
  if (field(game, "start") != R_NilValue)
    layout->start = point_from_r(*layout, field(game, "start"));
  if (field(game, "integer") != R_NilValue) {
    const Flags is_integer = flags_from_r(*layout, field(game, "integer"));
    layout->integer.assign(is_integer.begin(), is_integer.end());
  }
  if (SEXP markov = field(game, "markov"); markov != R_NilValue) {
    layout->over_time = {Rf_asInteger(field(markov, "count")), Rf_asReal(field(markov, "horizon")),
                         Rf_length(field(markov, "splined")) > 0};
  }
  layout->weights = as_vector(field(game, "weights"));
  return layout;
}

Vector point_from_r(const Layout& layout, SEXP point) {
  if (Rf_xlength(point) < layout.variables()) throw Misuse("A point is too short for its game.");
  return layout.from_user_order(as_vector(point));
}

Rcpp::NumericVector point_to_r(const Layout& layout, ConstVectorRef point) {
  return to_r(layout.to_user_order(point));
}

Matrix columns_from_r(const Layout& layout, SEXP points) {
  Matrix columns =
      Eigen::Map<const Matrix>(as_vector(points).data(), Rf_nrows(points), Rf_ncols(points));
  for (Index k = 0; !layout.user_positions.empty() && k < columns.cols(); ++k) {
    columns.col(k) = layout.from_user_order(columns.col(k));
  }
  return columns;
}

void put_in_user_order(const Layout& layout, Eigen::Ref<Matrix> points) {
  for (Index k = 0; !layout.user_positions.empty() && k < points.cols(); ++k) {
    points.col(k) = layout.to_user_order(points.col(k));
  }
}

Flags flags_from_r(const Layout& layout, SEXP flags) {
  const Rcpp::LogicalVector given(flags);
  Flags result(layout.variables());
  for (int j = 0; j < layout.variables(); ++j)
    result[j] = given[layout.user_position(j)] == TRUE ? 1 : 0;
  return result;
}

PayoffTable table_from_r(SEXP payoffs) {
  PayoffTable table;
  double profiles = 1;
  for (R_xlen_t i = 0; i < Rf_xlength(payoffs); ++i) {
    profiles *= static_cast<double>(table.emplace_back(as_matrix(VECTOR_ELT(payoffs, i))).rows());
  }
  for (const Matrix& own : table) {
    if (static_cast<double>(own.size()) != profiles || profiles == 0 || !own.allFinite()) {
      throw Misuse("`game` is damaged: its payoffs are not those of a table.");
    }
  }
  return table;
}

double cost_sign(SEXP game) { return Rf_asLogical(field(game, "maximize")) == TRUE ? -1 : 1; }

}  // namespace gne
