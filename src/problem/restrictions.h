// Two ways to hold a game at a point and let one player move.
#pragma once

#include "problem/recording.h"

namespace gne {

// By calling the game's functions, which must outlive the result.
std::unique_ptr<Restrictions> restrict_functions(Functions& functions, ConstVectorRef x);

// By cutting each player's part out of a recording, so that all players together cost about as
// much as one evaluation. A player who could leave the recorded branch gets `plain` instead.
std::unique_ptr<Restrictions> restrict_recording(std::shared_ptr<const Recording> recording,
                                                 ConstVectorRef inputs, Functions& plain);

// The functions of a recording that has one player, and no inputs but its variables.
std::unique_ptr<PlayerProblem> recorded_problem(Recording recording);

}  // namespace gne
