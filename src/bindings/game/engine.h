// What a game caches in C++, and the one way that routines get at it.
#pragma once

#include "analysis/game_solver.h"
#include "bindings/game/recorder.h"

namespace gne {

// How a game is differentiated. It is settled once, at a point that depends on the game alone,
// or for each call if the user's functions fail there.
struct Preparation {
  SharedLayout layout;
  RecordedGame recorded;
  std::vector<Index> infinite_parameters;
};

// The working memory of one call. A nested call gets its own.
class Session {
 public:
  // `game` must stay protected.
  Session(SEXP game, Preparation preparation);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  void reset(SEXP params, int threads);
  // Throws OtherConstraints if one has become infinite, which may lift a limit.
  void set_parameters(const Vector& parameters);
  Model& model() { return *model_; }
  GameSolver& solver() { return *solver_; }
  SolveGame solve_game();
  UserFunctions& functions() { return functions_; }
  // Honours interrupts, and the time limit of a running solve.
  const Poll& poll() const { return poll_; }
  const Preparation& preparation() const { return preparation_; }

 private:
  SharedCompiled record_again(ConstVectorRef x);

  SEXP game_;
  Preparation preparation_;
  Poll interrupts_ = r_poll();
  Poll poll_;
  UserFunctions functions_;
  std::unique_ptr<Model> model_;
  TracedModel* traced_ = nullptr;
  int threads_ = 1;
  std::unique_ptr<GameSolver> solver_;
};

// Runs `body` with the game's own parameters, and leaves R's random state alone. If the recording
// proves wrong on the way, it tells the user and runs `body` again with numerical derivatives.
// If the parameters change the constraints, it prepares the game anew for this call.
// `x` is a point of the caller's, used if the functions failed at the default one; or NULL.
// The game must have passed check_game() in R.
SEXP with_session(SEXP game, SEXP x, int threads, const std::function<SEXP(Session&)>& body);

// The same for a `body` that varies no parameter, which makes tables in `params` cost nothing.
SEXP with_fixed_session(SEXP game, SEXP x, int threads, const std::function<SEXP(Session&)>& body);

// The names of the variables, made once for each game.
SEXP variable_names(SEXP game);

}  // namespace gne
