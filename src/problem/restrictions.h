// Two ways to hold a game at a point and let one player move.
#pragma once

#include "problem/recording.h"

namespace gne {

// By calling the game's functions, which must outlive the result.
std::unique_ptr<Restrictions> restrict_functions(Functions& functions, ConstVectorRef x);

// By cutting each player's part out of a recording, so that all players together cost about as
// much as one evaluation. The recording must outlive the result, and its guards are ignored.
std::unique_ptr<Restrictions> restrict_recording(const Recording& recording, ConstVectorRef inputs);

}  // namespace gne
