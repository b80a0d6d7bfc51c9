// Tells a reply that only mends the last digits of a choice from one that really gains.
#pragma once

#include "certify/reply_quest.h"

namespace gne {

// The part of `gain`, which `reply` earns, that is such a correction.
double correction_in(const ReplyQuest& quest, const Vector& reply, double gain);

}  // namespace gne
