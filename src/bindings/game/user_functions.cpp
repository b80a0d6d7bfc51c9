#include "bindings/game/user_functions.h"

#include "bindings/game/parameters.h"
#include "bindings/game/row_names.h"
#include "problem/infinite_limits.h"
#include "problem/player_sample.h"

namespace gne {

namespace {

constexpr std::array kRoleNames{
    "cost", "costs", "constraints", "equalities", "shared", "shared_equalities", "conditions"};
// More than any one search meets: the function is broken, and not just undefined in places.
constexpr int kMostErrorsInARow = 2000;

bool is_missing_value(SEXP value) {
  const int* first = LOGICAL(value);
  return std::all_of(first, first + Rf_xlength(value), [](int v) { return v == NA_LOGICAL; });
}

}  // namespace

UserFunctions::UserFunctions(SEXP game, SharedLayout layout, const Poll& poll)
    : Functions(std::move(layout)),
      game_(game),
      poll_(poll),
      sign_(cost_sign(game)),
      frame_(call_package("call_frame", {game})),
      variables_(field(game, "variables")),
      blocks_(field(game, "vars")),
      players_(Rf_getAttrib(field(game, "dims"), R_NamesSymbol)),
      is_discrete_(layout_->has_integers() && !layout_->has_continuous()) {
  SEXP calls = Rf_eval(Rf_install("calls"), frame_);
  for (int role = 0; role < kRoles; ++role) {
    calls_[role] = field(calls, kRoleNames[role]);
    if (!calls_[role].isNULL())
      tolerant_calls_[role] = Rf_lang2(Rf_install("as_trial"), calls_[role]);
  }
  reset(field(game, "params"));
}

void UserFunctions::reset(SEXP params) {
  first_error_ = R_NilValue;
  errors_since_cost_ = 0;
  remembered_.clear();
  given_params_ = params_ = params;
  Rf_defineVar(Rf_install("p"), params_, frame_);
}

void UserFunctions::set_parameters(ConstVectorRef parameters) {
  if (parameters.size() == 0) return;
  remembered_.clear();
  params_ = replace_parameters(given_params_, parameters);
  Rf_defineVar(Rf_install("p"), params_, frame_);
}

void UserFunctions::raise_first_error() const {
  if (!first_error_.isNULL()) call_package("stop", {first_error_});
}

// A new vector each time, because the user's function may keep it.
void UserFunctions::set_point(ConstVectorRef x) {
  if (is_discrete_) profile_.assign(x.data(), x.data() + x.size());
  // The guard allocates more than a short vector does.
  const auto allocate = [&] { return Rf_allocVector(REALSXP, x.size()); };
  const Rcpp::Shield<SEXP> point(x.size() < 1000 ? allocate() : protect_from_jumps(allocate));
  double* const values = REAL(point);
  for (int j = 0; j < x.size(); ++j) values[layout().user_position(j)] = x[j];
  if (blocks_ != R_NilValue) {
    Rf_defineVar(Rf_install("x"), call_package("as_blocks", {blocks_, point}), frame_);
    return;
  }
  if (variables_ != R_NilValue) Rf_setAttrib(point, R_NamesSymbol, variables_);
  Rf_defineVar(Rf_install("x"), point, frame_);
}

std::string UserFunctions::describe(Role role, int player) const {
  std::string text = std::string("`") + kRoleNames[role] + "`";
  if (player < 0) return text;
  const Rcpp::RObject label =
      call_package("player_label", {game_, Rcpp::IntegerVector::create(player + 1)});
  return text + " for " + Rcpp::as<std::string>(label);
}

// Returns a double vector, or NULL after an error that is tolerated.
Rcpp::RObject UserFunctions::call(Role role, int player, bool tolerant) {
  SEXP expression = tolerant ? tolerant_calls_[role] : calls_[role];
  Rcpp::RObject value = protect_from_jumps([&] {
    if (player >= 0) {
      SEXP i = PROTECT(blocks_ == R_NilValue ? Rf_ScalarInteger(player + 1)
                                             : Rf_ScalarString(STRING_ELT(players_, player)));
      Rf_defineVar(Rf_install("i"), i, frame_);
      UNPROTECT(1);
    }
    // Forced, so that a closure made inside the function keeps this x and this i.
    return tolerant ? Rf_eval(expression, frame_)
                    : R_forceAndCall(expression, Rf_length(expression) - 1, frame_);
  });
  if (TYPEOF(value) == REALSXP) {
    if (role <= kCosts || layout().players() == 0) errors_since_cost_ = 0;
    return value;
  }
  if (tolerant && Rf_inherits(value, "gne_failed_trial")) {
    if (first_error_.isNULL()) first_error_ = VECTOR_ELT(value, 0);
    if (++errors_since_cost_ > kMostErrorsInARow) raise_first_error();
    return R_NilValue;
  }
  if (value.isNULL()) return Rcpp::NumericVector(0);
  if (Rf_isS4(value)) value = call_package("matrix_entries", {value});
  const bool is_logical = TYPEOF(value) == LGLSXP;
  if (TYPEOF(value) == REALSXP || Rf_isInteger(value) || (is_logical && is_missing_value(value))) {
    return Rf_coerceVector(value, REALSXP);
  }
  std::string problem = describe(role, player) + " must return numbers, not a value of type " +
                        (Rf_isFactor(value) ? "factor" : Rf_type2char(TYPEOF(value))) + ".";
  if (is_logical && role >= kConstraints) problem += " Write `a - b` for `a <= b` or `a == b`.";
  throw Misuse(problem);
}

// R is asked for the order only when the names differ from those of the last call.
void UserFunctions::put_in_order_of_players(SEXP value, VectorRef costs) {
  SEXP names = Rf_getAttrib(value, R_DimNamesSymbol);
  if (names == R_NilValue) names = Rf_getAttrib(value, R_NamesSymbol);
  if (names == R_NilValue) return;
  if (!R_compute_identical(names, cost_names_, 0)) {
    cost_order_ = call_package("cost_order", {game_, value});
    cost_names_ = names;
  }
  if (cost_order_.isNULL()) return;
  const int* order = INTEGER(cost_order_);
  for (Index k = 0; k < costs.size(); ++k) costs[k] = sign_ * REAL(value)[order[k] - 1];
}

void UserFunctions::fill(Role role, int player, bool tolerant, VectorRef out) {
  if (calls_[role].isNULL() || (tolerant && !tolerate_errors && out.size() == 0)) return;
  // A call that may raise errors or warnings is always made.
  if (!is_discrete_ || !tolerant) return fill_by_call(role, player, tolerant, out);
  RememberedCalls::Call key{role, player, profile_};
  if (const Vector* known = remembered_.find(key)) {
    out = *known;
  } else {
    fill_by_call(role, player, tolerant, out);
    remembered_.add(std::move(key), out);
  }
}

void UserFunctions::fill_by_call(Role role, int player, bool tolerant, VectorRef out) {
  const Rcpp::RObject value = call(role, player, tolerant);
  if (value.isNULL()) {
    out.setConstant(kNaN);
  } else if (Rf_xlength(value) == out.size()) {
    out = (role <= kCosts ? sign_ : 1) * as_vector(value);
    if (role == kCosts) put_in_order_of_players(value, out);
    if (role == kConstraints || role == kShared)
      out = (out.array() == -kInfinity).select(-kSlackOfNoLimit, out);
  } else if (Rf_xlength(value) == 1 && std::isnan(REAL(value)[0])) {
    out.setConstant(kNaN);
  } else {
    const R_xlen_t size = Rf_xlength(value);
    const std::string problem = describe(role, player) + " returned " + std::to_string(size) +
                                (size == 1 ? " value" : " values") + "; it must return " +
                                std::to_string(out.size());
    if (role > kCosts) throw OtherConstraints(problem + " as it did at another point.");
    throw Misuse(problem + (role == kCosts ? ", one for each player." : "."));
  }
}

SharedLayout UserFunctions::find_layout(ConstVectorRef x, Rcpp::RObject& row_names) {
  std::shared_ptr<Layout> layout = layout_without_rows(game_);
  set_point(x);
  Record values;
  // Where each player's rows start, or 0 and the number of shared ones.
  const auto count = [&](Role role, bool by_player) {
    Rcpp::List returned(by_player ? layout->players() : 1);
    std::vector<int> start{0};
    for (int k = 0; k < returned.size(); ++k) {
      poll_();
      if (!calls_[role].isNULL())
        SET_VECTOR_ELT(returned, k, call(role, by_player ? k : -1, false));
      start.push_back(start.back() + Rf_length(VECTOR_ELT(returned, k)));
    }
    values.add(kRoleNames[role], returned);
    return start;
  };
  layout->inequality_start = count(kConstraints, true);
  layout->equality_start = count(kEqualities, true);
  layout->shared_inequalities = count(kShared, false).back();
  layout->shared_equalities = count(kSharedEqualities, false).back();
  row_names = row_names_of(values.finish());
  return layout;
}

double UserFunctions::evaluate(ConstVectorRef x, int player, VectorRef rows) {
  const Layout& game = layout();
  set_point(x);
  all_costs_.resize(game.players());
  fill(kCosts, -1, true, all_costs_);
  fill(kCost, player, true, all_costs_.segment(player, 1));
  const int inequalities = game.inequalities_of(player).size;
  fill(kConstraints, player, true, rows.head(inequalities));
  fill(kEqualities, player, true, rows.segment(inequalities, game.equalities_of(player).size));
  fill(kShared, -1, true, rows.tail(game.shared().size).head(game.shared_inequalities));
  fill(kSharedEqualities, -1, true, rows.tail(game.shared_equalities));
  const Range costates = game.costates_of(player);
  if (costates.size > 0) {
    all_conditions_.resize(game.unowned);
    fill(kConditions, -1, true, all_conditions_);
    const Index first = rows.size() - game.shared().size - costates.size;
    for (int k = 0; k < costates.size; ++k) {
      rows[first + k] = all_conditions_[game.states[costates.first + k] - game.owned()];
    }
  }
  return all_costs_[player];
}

void UserFunctions::evaluate_conditions(ConstVectorRef x, VectorRef conditions) {
  if (conditions.size() == 0) return;
  set_point(x);
  fill(kConditions, -1, true, conditions);
}

void UserFunctions::evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows) {
  const Layout& game = layout();
  set_point(x);
  fill(kCosts, -1, tolerate_errors, costs);
  fill(kShared, -1, tolerate_errors, rows.segment(game.shared().first, game.shared_inequalities));
  fill(kSharedEqualities, -1, tolerate_errors, rows.head(game.rows()).tail(game.shared_equalities));
  fill(kConditions, -1, tolerate_errors, rows.tail(game.unowned));
  if (calls_[kCost].isNULL() && calls_[kConstraints].isNULL() && calls_[kEqualities].isNULL())
    return;
  const PlayerSample sample(game);
  // A call may read all the variables. In a large game, the calls share what they find from that.
  struct Restore {
    Rcpp::RObject& frame;
    Rcpp::RObject plain;
    ~Restore() { frame = plain; }
  } const restore{frame_, frame_};
  if (sample.is_partial() && !samples_players)
    frame_ = call_package("remembering_frame", {frame_, game_});
  for (Index k = 0; k < (samples_players ? sample.size() : game.players()); ++k) {
    if (k % 16 == 15) poll_();
    const int player = samples_players ? sample[k] : static_cast<int>(k);
    const Range inequalities = game.inequalities_of(player);
    const Range equalities = game.equalities_of(player);
    fill(kCost, player, tolerate_errors, costs.segment(player, 1));
    fill(kConstraints, player, tolerate_errors,
         rows.segment(inequalities.first, inequalities.size));
    fill(kEqualities, player, tolerate_errors, rows.segment(equalities.first, equalities.size));
  }
}

}  // namespace gne
