// Whether a player has no best reply, because its cost keeps falling.
#pragma once

#include "certify/reply_quest.h"

namespace gne {

// Which searches stopped only because the numbers ended.
struct RunningOff {
  bool of_reply;      // the one that found the reply
  bool of_minimiser;  // the global minimiser
};

// Sets `is_unbounded`, `is_saturated` and `is_certified` in `result`, whose reply and bounds are
// known. `rounding` is that of the cost at the choice.
void examine_far_choices(const ReplyQuest& quest, RunningOff signs, double rounding, Budget& budget,
                         Regret& result);

}  // namespace gne
