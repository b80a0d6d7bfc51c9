// A player's problem against rivals who mix: its expected cost, under its own constraints.
#pragma once

#include "analysis/mixed/choice_table.h"

namespace gne {

// It has a recording if the player's problem has one at each draw of the rivals. The result refers
// to the model.
std::unique_ptr<PlayerProblem> problem_against(Model& model, const MixedProfile& profile,
                                               int player);

}  // namespace gne
