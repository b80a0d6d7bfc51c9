// Solves a game with integer variables: by rounds of best replies, and where those cycle by a
// complete search, which takes turns with rounds from other starts.
#pragma once

#include "solve/complete/examiner.h"
#include "solve/integer/profile_judge.h"

namespace gne {

struct IntegerList {
  EquilibriumList equilibria;
  bool is_complete = false;
  enum class Limit : std::uint8_t { kNone, kTime, kWork, kLength } limit = Limit::kNone;
};

class IntegerSolver {
 public:
  // The parts of `game`, and `poll`, must outlive the solver.
  IntegerSolver(IntegerGame game, const Poll& poll);

  const Solution& solve(ConstVectorRef start, const SolveOptions& options, bool local = false);
  // `list` keeps what was found if the poll throws.
  void enumerate(const SolveOptions& options, std::size_t samples, IntegerList& list);
  const IterationLog& log() const { return log_; }

 private:
  static constexpr int kMostRounds = 200;

  bool follow_from_start(ProfileJudge& judge, Vector x);
  bool follow_replies(ProfileJudge& judge, Vector x, Index run, int most_rounds = kMostRounds);
  bool accept(ProfileJudge& judge, const Solution& profile);
  Status search(ProfileJudge& judge);
  void describe_failure(ProfileJudge& judge, Status status);

  IntegerGame game_;
  Poll poll_;
  IterationLog log_;
  Solution solution_;
  Vector last_;  // the profile reached last
};

}  // namespace gne
