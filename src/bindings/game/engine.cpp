#include "bindings/game/engine.h"

#include <optional>
#include <utility>

#include "bindings/game/numbered_names.h"
#include "bindings/game/parameters.h"
#include "bindings/routines.h"
#include "problem/numerical_model.h"
#include "problem/starts.h"

namespace gne {

namespace {

struct Engine {
  Rcpp::RObject game;  // without its cache, which would keep the engine alive for ever
  Rcpp::RObject variable_names;
  std::optional<Preparation> preparation;
  std::unique_ptr<Session> idle;
};
using SharedEngine = std::shared_ptr<Engine>;

SEXP cache_tag() { return Rf_install("gne_engine"); }

void release_engine(SEXP cache) {
  delete static_cast<SharedEngine*>(R_ExternalPtrAddr(cache));
  R_ClearExternalPtr(cache);
}

bool is_cache(SEXP cache) {
  return TYPEOF(cache) == EXTPTRSXP && R_ExternalPtrTag(cache) == cache_tag();
}

// Null if the cache is empty, as after readRDS(), or was made for other fields than these.
SharedEngine current_engine(SEXP game) {
  SEXP cache = field(game, "cache");
  if (!is_cache(cache) || R_ExternalPtrAddr(cache) == nullptr) return nullptr;
  const SharedEngine& engine = *static_cast<SharedEngine*>(R_ExternalPtrAddr(cache));
  SEXP names = Rf_getAttrib(game, R_NamesSymbol);
  if (!R_compute_identical(names, Rf_getAttrib(engine->game, R_NamesSymbol), 0)) return nullptr;
  for (R_xlen_t k = 0; k < Rf_xlength(game); ++k) {
    SEXP ours = VECTOR_ELT(engine->game, k);
    SEXP theirs = VECTOR_ELT(game, k);
    if (ours == theirs || theirs == cache) continue;
    if (std::strcmp(CHAR(STRING_ELT(names, k)), "params") != 0 || !have_same_shape(ours, theirs))
      return nullptr;
  }
  return engine;
}

SharedEngine engine_of(SEXP game) {
  SharedEngine engine = current_engine(game);
  if (!engine) {
    // A call on an altered copy of the game may have taken the cache since R checked it.
    call_package("check_game", {game});
    engine = current_engine(game);
  }
  if (!engine) throw Misuse("`game` is damaged: its cache cannot be rebuilt.");
  return engine;
}

void announce_fallback(const std::string& cause) {
  call_package("announce_numerical", {Rcpp::CharacterVector::create(cause)});
}

std::vector<Index> infinite_positions(const Vector& values) {
  std::vector<Index> positions;
  for (Index k = 0; k < values.size(); ++k) {
    if (std::isinf(values[k])) positions.push_back(k);
  }
  return positions;
}

Preparation prepare(SEXP game, SEXP params, Tables tables, const Vector& x) {
  const Poll poll = r_poll();
  Preparation result{nullptr, record_game(game, params, tables, x, R_NilValue, nullptr, poll),
                     infinite_positions(flatten_parameters(params, tables))};
  if (result.recorded.compiled) {
    result.layout = result.recorded.compiled->recording.layout;
    return result;
  }
  // These calls show whether the fault is in tracing or in the functions themselves.
  UserFunctions unsized(game, layout_without_rows(game), poll);
  unsized.reset(params);
  result.layout = unsized.find_layout(x, result.recorded.row_names);
  UserFunctions functions(game, result.layout, poll);
  functions.reset(params);
  Vector costs = Vector::Zero(result.layout->players());
  Vector rows = Vector::Zero(result.layout->rows_and_conditions());
  functions.evaluate_all(x, costs, rows);
  Vector costs_again = costs;
  Vector rows_again = rows;
  functions.tolerate_errors = true;
  functions.evaluate_all(x, costs_again, rows_again);
  const auto differs = [](const Vector& a, const Vector& b) {
    return ((a - b).array().abs() > 1e-6 * (1e-6 + a.array().abs())).any();
  };
  if (differs(costs, costs_again) || differs(rows, rows_again)) {
    throw Misuse(std::string(differs(costs, costs_again) ? "`cost` or `costs`" : "A constraint") +
                 " gives different values at the same point. Draw any random numbers once, outside "
                 "the functions.");
  }
  announce_fallback(result.recorded.cause);
  return result;
}

// A game whose blocks are all in one stage is a game like any other.
GameKind kind_of(SEXP game, const Layout& layout) {
  GameKind kind;
  if (Rf_inherits(game, "gne_table"))
    kind.table = table_from_r(call_package("table_payoffs", {game}));
  if (field(game, "vars") != R_NilValue &&
      Rf_asLogical(call_package("has_stages", {game})) == TRUE) {
    kind.is_first = flags_from_r(layout, call_package("first_stage", {game}));
  }
  return kind;
}

// Functions that set a seed before they draw leave the same state behind each time.
bool draws_anew(UserFunctions& functions, const Vector& x) {
  Vector costs(functions.layout().players());
  Vector rows(functions.layout().rows_and_conditions());
  functions.evaluate_all(x, costs, rows);
  const RandomStateGuard after_first_call;
  functions.evaluate_all(x, costs, rows);
  return after_first_call.has_moved();
}

SEXP game_new_cache() { return R_MakeExternalPtr(nullptr, cache_tag(), R_NilValue); }

SEXP game_is_current(SEXP game) {
  return as_routine([&] { return Rf_ScalarLogical(current_engine(game) ? TRUE : FALSE); });
}

// Gives a valid game an empty engine.
SEXP game_attach(SEXP game) {
  return as_routine([&] {
    SEXP cache = field(game, "cache");
    if (!is_cache(cache)) throw Misuse("`game` is damaged: it has lost its `cache`.");
    auto engine = std::make_shared<Engine>();
    engine->game = Rf_shallow_duplicate(game);
    for (R_xlen_t k = 0; k < Rf_xlength(game); ++k) {
      if (VECTOR_ELT(game, k) == cache) SET_VECTOR_ELT(engine->game, k, R_NilValue);
    }
    if (R_ExternalPtrAddr(cache) == nullptr) R_RegisterCFinalizer(cache, release_engine);
    release_engine(cache);
    R_SetExternalPtrAddr(cache, new SharedEngine(std::move(engine)));
    return R_NilValue;
  });
}

SEXP game_detach(SEXP game) {
  if (is_cache(field(game, "cache"))) release_engine(field(game, "cache"));
  return R_NilValue;
}

SEXP game_variable_names(SEXP game) {
  return as_routine([&] { return variable_names(game); });
}

SEXP game_default_start(SEXP game) {
  return as_routine([&]() -> SEXP {
    const SharedLayout box = layout_without_rows(game);
    return point_to_r(*box, default_start(*box));
  });
}

SEXP game_prepare(SEXP game) {
  return as_routine([&] {
    const RandomStateGuard random_state;
    const SharedEngine engine = engine_of(game);
    const Vector x = generic_start(*layout_without_rows(game));
    engine->preparation = prepare(engine->game, field(game, "params"), Tables::kAsConstants, x);
    engine->idle = std::make_unique<Session>(engine->game, *engine->preparation);
    if (random_state.has_moved() && draws_anew(engine->idle->functions(), x))
      call_package("doubt_random_draws", {});
    variable_names(game);
    return R_NilValue;
  });
}

SEXP game_parameters(SEXP params) {
  return as_routine([&]() -> SEXP { return to_r(flatten_parameters(params)); });
}

SEXP game_replace_parameters(SEXP params, SEXP values) {
  return as_routine([&]() -> SEXP {
    if (as_vector(values).size() != count_parameters(params, Tables::kAsParameters)) {
      throw Misuse("The values do not match `params`.");
    }
    return replace_parameters(params, as_vector(values));
  });
}

}  // namespace

Session::Session(SEXP game, Preparation preparation)
    : game_(game),
      preparation_(std::move(preparation)),
      poll_([this] {
        interrupts_();
        if (solver_) solver_->log().check_time();
      }),
      functions_(game, preparation_.layout, poll_) {
  if (preparation_.recorded.compiled) {
    auto traced = std::make_unique<TracedModel>(
        preparation_.recorded.compiled, functions_,
        [this](ConstVectorRef x) { return record_again(x); }, poll_);
    traced_ = traced.get();
    model_ = std::move(traced);
  } else {
    model_ = std::make_unique<NumericalModel>(functions_, poll_);
  }
  solver_ = std::make_unique<GameSolver>(IntegerGame{*model_, functions_, traced_},
                                         kind_of(game, model_->layout()), interrupts_);
}

SolveGame Session::solve_game() {
  return [this](ConstVectorRef start, const SolveOptions& options, bool local) -> const Solution& {
    return solver_->solve(start, options, local);
  };
}

void Session::reset(SEXP params, int threads) {
  threads_ = threads;
  functions_.reset(params);
  if (traced_ != nullptr) traced_->reset(threads);
  set_parameters(flatten_parameters(params, preparation_.recorded.tables));
}

void Session::set_parameters(const Vector& parameters) {
  if (traced_ != nullptr && model_->layout().rows() > 0) {
    const std::vector<Index> infinite = infinite_positions(parameters);
    const std::vector<Index>& known = preparation_.infinite_parameters;
    if (!std::includes(known.begin(), known.end(), infinite.begin(), infinite.end()))
      throw OtherConstraints("A parameter has become infinite.");
    // A recording made for finite limits has no guard against infinite ones.
    if (!infinite.empty() && infinite != infinite_positions(model_->parameters()))
      traced_->reset(threads_);
  }
  model_->set_parameters(parameters);
}

SharedCompiled Session::record_again(ConstVectorRef x) {
  const RecordedGame recorded =
      record_game(game_, functions_.params(), preparation_.recorded.tables, x,
                  preparation_.recorded.frozen_entries, preparation_.layout, poll_);
  if (recorded.compiled) return recorded.compiled;
  Vector costs(preparation_.layout->players());
  Vector rows(preparation_.layout->rows_and_conditions());
  functions_.Functions::evaluate_all(x, costs, rows);
  if (costs.allFinite() && rows.allFinite()) throw Untraceable(recorded.cause);
  return nullptr;
}

namespace {

// A session on the preparation that the game keeps, which is first made anew if it recorded as
// constants the tables that this call may vary.
std::unique_ptr<Session> kept_session(Engine& engine, SEXP params, Tables tables) {
  const auto lacks_parameters = [&](const Preparation& preparation) {
    const Tables recorded = preparation.recorded.tables;
    return tables != recorded &&
           count_parameters(params, recorded) < count_parameters(params, tables);
  };
  std::unique_ptr<Session> idle = std::move(engine.idle);
  if (idle && !lacks_parameters(idle->preparation())) return idle;
  idle.reset();
  if (lacks_parameters(*engine.preparation)) {
    const Vector x = generic_start(*layout_without_rows(engine.game));
    engine.preparation = prepare(engine.game, params, tables, x);
  }
  return std::make_unique<Session>(engine.game, *engine.preparation);
}

// A session that is prepared for one call, at the caller's point `x` if that is not NULL.
std::unique_ptr<Session> own_session(SEXP game, SEXP params, Tables tables, SEXP x) {
  const std::shared_ptr<Layout> box = layout_without_rows(game);
  const Vector point =
      x == R_NilValue ? default_start(*box) : Vector(point_from_r(*box, x).head(box->variables()));
  return std::make_unique<Session>(game, prepare(game, params, tables, box->nearest_whole(point)));
}

// A session like `traced`, but with numerical derivatives.
std::unique_ptr<Session> numerical_session(SEXP game, const Preparation& traced,
                                           const char* cause) {
  announce_fallback(cause);
  const RecordedGame& old = traced.recorded;
  const RecordedGame untraced{nullptr, cause, {}, {}, old.tables, old.row_names};
  return std::make_unique<Session>(game, Preparation{traced.layout, untraced, {}});
}

// A session that proves unfit on the way is replaced, and the call starts again.
SEXP run_in_session(SEXP game, SEXP x, int threads, Tables tables,
                    const std::function<SEXP(Session&)>& body) {
  const SharedEngine engine = engine_of(game);
  Rcpp::RObject result;  // outlives the guard, which may allocate
  const RandomStateGuard random_state;
  SEXP params = field(game, "params");
  bool has_own_layout = !engine->preparation;
  std::unique_ptr<Session> session = has_own_layout ? own_session(engine->game, params, tables, x)
                                                    : kept_session(*engine, params, tables);
  for (bool is_kept = !has_own_layout;; is_kept = false) {
    try {
      session->reset(params, threads);
      result = body(*session);
      if (is_kept) engine->idle = std::move(session);
      return result;
    } catch (const Untraceable& problem) {
      if (!session->preparation().recorded.compiled) throw;
      session = numerical_session(engine->game, session->preparation(), problem.what());
    } catch (const OtherConstraints&) {
      if (std::exchange(has_own_layout, true)) throw;
      session.reset();
      session = own_session(engine->game, params, tables, x);
    }
  }
}

}  // namespace

SEXP with_session(SEXP game, SEXP x, int threads, const std::function<SEXP(Session&)>& body) {
  return run_in_session(game, x, threads, Tables::kAsParameters, body);
}

SEXP with_fixed_session(SEXP game, SEXP x, int threads, const std::function<SEXP(Session&)>& body) {
  return run_in_session(game, x, threads, Tables::kAsConstants, body);
}

SEXP variable_names(SEXP game) {
  const SharedEngine engine = engine_of(game);
  if (field(game, "variables") != R_NilValue) return field(game, "variables");
  if (engine->variable_names.isNULL())
    engine->variable_names = numbered_names(Rf_length(field(game, "lower")));
  return engine->variable_names;
}

Routines engine_routines() {
  return {routine("game_new_cache", game_new_cache),
          routine("game_is_current", game_is_current),
          routine("game_attach", game_attach),
          routine("game_detach", game_detach),
          routine("game_variable_names", game_variable_names),
          routine("game_default_start", game_default_start),
          routine("game_prepare", game_prepare),
          routine("game_parameters", game_parameters),
          routine("game_replace_parameters", game_replace_parameters)};
}

}  // namespace gne
