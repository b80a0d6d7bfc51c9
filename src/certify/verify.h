// Judges any point by each player's best reply, without the solver's stopping test.
#pragma once

#include <array>

#include "certify/best_reply.h"

namespace gne {

// The best replies to one point inside the bounds.
class ReplyJudge {
 public:
  // `starts` is as in ReplyOptions, for exact derivatives; numerical ones afford a third as many.
  ReplyJudge(Model& model, Vector x, double tolerance, bool feasible, int starts, const Poll& poll);

  Reply reply_of(int player);
  // Whether the player's cost has merely run out of digits at `choice`.
  bool is_saturated(int player, const Vector& choice);

 private:
  Restrictions& held_at(int side);
  Reply search(int player, int side);
  double gain_from_rivals_error(int player, const Reply& reply);

  Model& model_;
  Vector x_;
  ReplyOptions options_;
  const Poll& poll_;
  // At x, and with every variable moved a little one way and the other.
  std::array<std::unique_ptr<Restrictions>, 3> restrictions_;
};

struct Verification {
  bool ok = false;
  bool feasible = false;
  double violation = 0;  // the largest, of any bound or constraint, in its own units
  Vector gain;
  Vector reply;
  std::vector<int> improves;  // per player: whether the gain is more than the tolerance allows
};

// With `quick`, it stops at the first reason to say no, and only `ok` is meaningful.
Verification verify(Model& model, const Vector& x, double tolerance, bool quick, const Poll& poll);

}  // namespace gne
