// Turns a recording into programs for the first-order conditions and their Jacobian.
#pragma once

#include "graph/program.h"
#include "problem/recording.h"

namespace gne {

enum class Purpose : std::uint8_t {
  kGame,          // with unilateral deviations
  kRelaxedKinks,  // with an unknown for each kink
  kOnePlayer,
};

struct CompiledGame {
  // Simplified, and extended by the nodes of `residual`. Its auxiliary inputs are the other
  // unknowns and then, if there are deviations, the moved variables.
  Recording recording;
  Terms residual;
  int relaxed_kinks = 0;
  Terms kinks;  // what decides the side of each kink and gate, if the variables can flip it
  bool branches_on_variables = false;
  bool may_hide_valleys = true;  // unless ruled out, which is tried for Purpose::kGame alone
  bool has_constant_jacobian = false;

  Program program;
  bool has_deviations = false;

  int unknowns() const { return static_cast<int>(residual.size()); }
};

std::shared_ptr<const CompiledGame> compile(Recording recording, Purpose purpose, const Poll& poll);

}  // namespace gne
