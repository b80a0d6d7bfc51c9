// Goes through all values of a game's integer variables, but for those that its rules exclude.
#pragma once

#include <optional>

#include "solve/integer/move_rules.h"

namespace gne {

class ProfileSearch {
 public:
  // `rules` may be null. It must outlive the search.
  ProfileSearch(const Layout& layout, MoveRules* rules);

  // Sets the integer entries of x to the next profile. False if there is none, or the budget is
  // used up; then a later call goes on.
  bool next(Vector& x, Budget& budget);
  bool has_ended() const { return pending_.empty(); }
  // Whether it has ended, and no profile was too large to be looked at.
  bool is_complete() const { return has_ended() && !has_gaps_; }

 private:
  struct Box {
    Domains domains;
    std::vector<int> live_moves;
    int known_moves = 0;
  };

  void divide(Box box, int variable);

  MoveRules* rules_;
  std::vector<Box> pending_;
  bool has_gaps_ = false;
};

}  // namespace gne
