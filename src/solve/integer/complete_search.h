// Finds every equilibrium of a game with integer variables, or proves that there is none, by branch
// and bound over boxes of profiles. A box is dropped only by the rules of moves, and a single
// profile only if it breaks a constraint or a player has a better reply. All else leaves a doubt.
#pragma once

#include <deque>

#include "minimise/branch_and_bound.h"
#include "solve/complete/examiner.h"
#include "solve/integer/move_rules.h"
#include "solve/integer/profile_judge.h"

namespace gne {

struct ProfileBox {
  Domains domains;
  std::vector<int> live_moves;  // those whose rules may yet narrow it
  int known_moves = 0;
  int depth = 0;
};

class CompleteSearch final : private SearchSteps<ProfileBox> {
 public:
  // `judge` must outlive the search.
  CompleteSearch(ProfileJudge& judge, std::size_t samples);

  // Goes on until it has added to `found`, has ended, or the judge's work has reached `until`.
  void advance(double until);
  bool has_ended() const { return waiting_.empty(); }
  // Whether it has ended, and `found` provably holds all equilibria and nothing else.
  bool is_complete() const { return has_ended() && !has_doubt_ && !judge_.has_undecided; }
  // Whether it has also shown that each profile breaks a constraint.
  bool proves_infeasible() const {
    return is_complete() && !rules_ && !judge_.is_mixed() && !judge_.may_be_feasible;
  }

  EquilibriumList found;

 private:
  bool contract(ProfileBox& box) override;
  void branch(const ProfileBox& box, std::vector<ProfileBox>& parts) override;
  std::size_t heap_bytes(const ProfileBox& box) const override;
  void search_next_box(Budget& budget);

  void examine_profile(const Domains& domains);
  bool is_refuted(const Vector& x);
  bool examine(const Solution& profile, Extent extent);
  void examine_subgame(const Vector& x);
  void remember(int player, const Vector& x, const Vector& reply);

  ProfileJudge& judge_;
  std::size_t samples_;
  Vector noise_;
  std::unique_ptr<MoveRules> rules_;
  std::vector<ProfileBox> waiting_;  // the next one is last
  Budget* budget_ = nullptr;         // of the running search
  double unused_work_ = 0;           // what was left of that when an equilibrium ended it
  // Recent better replies, the most useful first.
  std::deque<std::pair<int, Vector>> replies_;
  int learned_moves_ = 0;
  int components_ = 0;
  bool has_doubt_ = false;
};

}  // namespace gne
