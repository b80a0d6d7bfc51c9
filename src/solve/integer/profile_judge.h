// What solving and listing both ask of a profile of a game with integer variables.
#pragma once

#include "certify/regret_judge.h"
#include "solve/equilibrium_solver.h"
#include "solve/integer/subgame.h"

namespace gne {

// A game as the user wrote it, and its recordings if it has any.
struct IntegerGame {
  Model& model;
  Functions& plain;
  TracedModel* traced;
};

struct IntegerRound {
  bool has_moved = false;
  bool is_feasible = true;
  bool is_settled = false;  // it is proved that nobody gains
  double regret = 0;        // the largest gain
};

class ProfileJudge {
 public:
  // `options` and `poll` must outlive the judge.
  ProfileJudge(IntegerGame game, const SolveOptions& options, const Poll& poll);

  const IntegerGame& game() const { return game_; }
  const Layout& layout() const { return game_.model.layout(); }
  const Poll& poll() const { return poll_; }
  const SolveOptions& options() const { return options_; }
  bool is_mixed() const { return is_mixed_; }
  // The game with its parameters as constants; null if no one recording covers it.
  RecordedFunctions* recorded() { return recorded_ ? &*recorded_ : nullptr; }
  // Whether the ranges of that recording say all there is to know, as they do not of missing data.
  bool has_ranges() const { return has_ranges_; }

  // With x's integer variables fixed, an equilibrium of the others. `local` is as for the solver.
  std::optional<Solution> settle(const Vector& x, bool local);
  // For a profile that has no multipliers.
  Solution unpriced(const Vector& x) const;
  // An equilibrium near x of the game in which no variable is an integer, if one is found at once.
  std::optional<Vector> relaxed_equilibrium(const Vector& x);

  // Each player in turn takes its best reply.
  IntegerRound play_round(Vector& x, const std::vector<int>& order);
  // Whether no player gains. `on_reply` hears each better reply.
  using ReplyListener = std::function<void(int player, const Vector& profile)>;
  bool is_equilibrium(const Solution& profile, const ReplyListener& on_reply = {});
  // The last profile as a result, with the costs that the user's own functions give.
  Solution describe(const Solution& profile, Status status);

  // The feasible profile seen whose largest gain was least.
  struct Nearest {
    Solution profile;
    double regret = kInfinity;
    int player = -1;
    bool is_unbounded = false;  // this player seems to have no best reply
    bool is_certified = false;  // and that is proved
  };
  const Nearest& nearest() const { return nearest_; }

  double work = 0;               // done so far
  bool has_undecided = false;    // a profile was refused with no better reply to show for it
  bool may_be_feasible = false;  // a profile was seen that breaks no constraint

 private:
  class WholeReplies;

  bool is_ruled_out(const Vector& x);
  bool is_feasible(const Vector& x);
  std::unique_ptr<RegretJudge> regrets_at(const Vector& x, bool is_feasible) const;
  Vector with_reply(Vector x, int player, const Regret& found) const;
  void note_doubt(int player, const Regret& found);
  std::optional<Solution> solve(const Subgame& subgame, const Vector& x, bool local);

  IntegerGame game_;
  const SolveOptions& options_;
  const Poll& poll_;
  bool is_mixed_;
  std::optional<RecordedFunctions> recorded_;
  bool has_ranges_ = false;
  std::vector<Unproved> unproved_;  // of the last profile
  Nearest nearest_;
};

}  // namespace gne
