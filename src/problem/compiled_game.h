// Turns a recording into programs for the first-order conditions and their Jacobian.
#pragma once

#include "graph/program.h"
#include "problem/recording.h"

namespace gne {

// A relaxed kink has an unknown of its own, which mixes its two sides.
enum class Kinks : std::uint8_t { kPlain, kRelaxed };

struct CompiledGame {
  // Simplified, and extended by the nodes of `residual`. Its auxiliary inputs are the other
  // unknowns.
  Recording recording;
  Terms residual;
  int relaxed_kinks = 0;
  Terms kinks;  // what decides the side of each kink and gate, if the variables can flip it
  bool branches_on_variables = false;
  bool has_constant_jacobian = false;

  Program program;

  int unknowns() const { return static_cast<int>(residual.size()); }
};

std::shared_ptr<const CompiledGame> compile(Recording recording, const Poll& poll,
                                            Kinks kinks = Kinks::kPlain);

}  // namespace gne
