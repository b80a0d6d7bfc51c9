// Every player's regret at one point, within one allowance of work.
#pragma once

#include <array>
#include <mutex>

#include "certify/regret.h"

namespace gne {

// The work that an effort of 1 allows a player in a game of so many.
double allowance_of(const PlayerProblem& problem, int players);

// How far rounding may have moved each row and condition at the model's last point.
Vector row_errors(Model& model);

class RegretJudge {
 public:
  // `z` holds the variables, inside their bounds, and with `is_stationary` the multipliers with
  // which they meet the first-order conditions. `effort` scales the work spent on distant replies.
  RegretJudge(Model& model, Vector z, bool is_stationary, RegretOptions options, double effort,
              const Poll& poll);

  Regret regret_of(int player, bool is_local_minimum = false);
  // Gives `hear` the regret of each of `players`, until it returns false. With infinite effort it
  // then hears again of those not yet proved, after ever more work, until the time is up.
  void judge(const std::vector<int>& players, const std::function<bool(int)>& is_local_minimum,
             const std::function<bool(int, const Regret&)>& hear);
  // Whether the player's cost has merely run out of digits at `choice`.
  bool is_saturated(int player, const Vector& choice);
  double work_done() const { return work_done_; }

 private:
  struct Measured {
    Regret regret;
    double work = 0;
  };

  Restrictions& held_at(int side);
  Measured measure(int player, int side, bool is_local_minimum, const Poll& poll);
  Regret conclude(int player, Measured measured);
  double gain_from_rivals_error(int player, const Regret& found);

  Model& model_;
  Vector z_;
  bool is_stationary_;
  bool has_continuous_;
  Vector row_errors_;  // only in a game with integer variables
  RegretOptions options_;
  bool goes_on_to_proof_;
  double effort_;
  const Poll& poll_;
  double work_done_ = 0;
  // At the point, and with every variable moved a little one way and the other.
  std::array<std::unique_ptr<Restrictions>, 3> restrictions_;
  std::mutex restricting_;
};

}  // namespace gne
