// Rounds of best replies in a game with continuous variables. They settle who is in a market and in
// which valley, and Newton's method then finds the rest.
#pragma once

#include "solve/candidates.h"
#include "solve/ties.h"

namespace gne {

// An object serves one solve.
class ReplyDynamics {
 public:
  explicit ReplyDynamics(Candidates& candidates)
      : candidates_(candidates), model_(candidates.model()), context_(candidates.context()) {}

  // Replies get half of the work, so that the other attempts can go on without them.
  bool has_work() const { return candidates_.has_work(0.5); }

  // Plays global replies from the variables of z, for at most so many rounds.
  Outcome play_from(const Vector& z, int rounds);
  // The same from the last point refused, for as long as that leads to new refusals.
  bool play_after_refusal(int rounds);
  // Leaves an unstable answer by gradual replies. It stands if they lead to no stable one.
  void seek_stable_answer();

 private:
  struct Pace {
    double length;     // the share of the way to its reply that each player goes
    double tolerance;  // a smaller relative gain is no reason to move
    double effort;
  };
  enum class Round : std::uint8_t { kMoved, kAtRest, kUndefined };
  class GlobalReplies;

  Pace full_pace() const;
  Round play(Vector& x, const Pace& pace);
  Outcome finish_from(const Vector& x, bool tries_everything);
  Outcome on_ties(const Vector& x);
  Outcome on_ties(const Vector& x, const std::vector<Tie>& ties, double direction);
  bool leave_gradually(Vector x);

  Candidates& candidates_;
  Model& model_;
  SolverContext& context_;
  int plays_ = 0;
};

}  // namespace gne
