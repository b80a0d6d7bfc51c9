// Finds a player's best reply, and a lower bound on its cost. The global minimiser goes first, and
// a search follows if that leaves the question open.
#pragma once

#include "certify/reply_quest.h"
#include "certify/reply_search.h"
#include "minimise/global_minimum.h"

namespace gne {

struct BoundAndReply {
  GlobalMinimum global;
  ConstrainedMinimum best = {global.at, global.cost, global.cost < kInfinity, global.runs_off};
  bool lacked_work = false;  // for the proof
};

BoundAndReply find_best_reply(const ReplyQuest& quest, Budget& budget);

}  // namespace gne
