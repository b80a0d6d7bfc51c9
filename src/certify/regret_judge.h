// Every player's regret at one point, within one allowance of work.
#pragma once

#include <mutex>

#include "certify/regret.h"

namespace gne {

// The work that an effort of 1 allows a player in a game of so many.
double allowance_of(const PlayerProblem& problem, int players);

class RegretJudge {
 public:
  // `z` holds the variables, inside their bounds, and with `is_stationary` the multipliers with
  // which they meet the first-order conditions. `effort` scales the work spent on distant replies.
  // `sizes` are those of FirstOrderTest at `z`. If they are empty, the judge measures them.
  RegretJudge(Model& model, Vector z, bool is_stationary, RegretOptions options, double effort,
              const Poll& poll, Vector sizes = {});

  Regret regret_of(int player, bool is_local_minimum = false);
  // Gives `hear` the regret of each of `players`, until it returns false. With infinite effort it
  // then hears again of those not yet proved, after ever more work, until the time is up.
  void judge(const std::vector<int>& players, const std::function<bool(int)>& is_local_minimum,
             const std::function<bool(int, const Regret&)>& hear);
  double work_done() const { return work_done_; }

 private:
  struct Measured {
    Regret regret;
    double work = 0;
  };

  Restrictions& restrictions();
  void confirm_reply(int player, const Regret& found);
  Measured measure(int player, bool is_local_minimum, const Poll& poll);
  Vector sizes_of_rows(int player, const PlayerProblem& problem) const;

  Model& model_;
  Vector z_;
  bool is_stationary_;
  Vector sizes_;  // empty if no variable is continuous
  RegretOptions options_;
  bool goes_on_to_proof_;
  double effort_;
  const Poll& poll_;
  double work_done_ = 0;
  std::unique_ptr<Restrictions> restrictions_;
  std::mutex restricting_;
};

}  // namespace gne
