// A game's functions as a graph.
#pragma once

#include "graph/tape.h"
#include "problem/model.h"

namespace gne {

// The inputs of the graph are the variables, then `auxiliaries` others, then the parameters.
struct Recording {
  SharedLayout layout;
  Graph graph;
  int auxiliaries = 0;
  Terms costs;
  Terms rows;  // and then the conditions
  Guards guards;

  int first_parameter() const { return layout->variables() + auxiliaries; }
  int parameters() const { return graph.inputs() - first_parameter(); }
};

}  // namespace gne
