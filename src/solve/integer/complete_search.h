// Finds every equilibrium of a game with integer variables, or proves that there is none.
#pragma once

#include <deque>

#include "solve/complete/examiner.h"
#include "solve/integer/profile_judge.h"
#include "solve/integer/profile_search.h"

namespace gne {

class CompleteSearch {
 public:
  // `judge` must outlive the search.
  CompleteSearch(ProfileJudge& judge, std::size_t samples);

  // Goes on until it has added to `found`, has ended, or the judge's work has reached `until`.
  void advance(double until);
  bool has_ended() const { return profiles_.has_ended(); }
  // Whether it has ended, and `found` provably holds all equilibria and nothing else.
  bool is_complete() const {
    return profiles_.is_complete() && !has_doubt_ && !judge_.has_undecided;
  }

  EquilibriumList found;

 private:
  bool is_refuted(const Vector& x);
  bool examine(const Solution& profile, Extent extent);
  void examine_subgame(const Vector& x);
  void remember(int player, const Vector& x, const Vector& reply);

  ProfileJudge& judge_;
  std::size_t samples_;
  Vector noise_;
  std::unique_ptr<MoveRules> rules_;
  ProfileSearch profiles_;
  // Recent better replies, the most useful first.
  std::deque<std::pair<int, Vector>> replies_;
  int learned_moves_ = 0;
  int components_ = 0;
  bool has_doubt_ = false;
};

}  // namespace gne
