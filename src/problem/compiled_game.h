// Turns a recording into programs for the first-order conditions and their Jacobian.
#pragma once

#include <optional>

#include "graph/program.h"
#include "graph/reverse_sweep.h"
#include "problem/recording.h"

namespace gne {

// A relaxed kink has an unknown of its own, which mixes its two sides.
enum class Kinks : std::uint8_t { kPlain, kRelaxed };

// F, in a graph that extends a recording's.
struct ResidualGraph {
  Graph graph;
  Terms equations;
};

struct CompiledGame {
  Recording recording;  // simplified. Its auxiliary inputs are the other unknowns
  int relaxed_kinks = 0;
  KinkInputs shares;  // the unknowns of those
  Terms kinks;        // what decides the side of each kink and gate, if the variables can flip it
  bool branches_on_variables = false;
  bool calls_r = false;  // for a special function
  Program program;

  // Most solves need only the program, so this is formed anew when it is first asked for.
  const ResidualGraph& residual(const Poll& poll) const;

 private:
  mutable std::optional<ResidualGraph> residual_;
};

std::shared_ptr<const CompiledGame> compile(Recording recording, const Poll& poll,
                                            Kinks kinks = Kinks::kPlain);

}  // namespace gne
