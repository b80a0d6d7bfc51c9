// Finds the elements of a partition that have one formula, and differ only in their numbers and in
// the slots that they read and add to.
#pragma once

#include "graph/column.h"
#include "graph/partition.h"

namespace gne {

struct ElementArray {
  // The ports of one stage and level run together, as a phase. Phases count in that order.
  struct Output {
    Term term;
    int phase;
    Column<int> targets;
  };
  struct Phase {
    Stage stage;
    Column<int> levels;
  };

  int size = 0;
  // The formula. Its inputs are the `leaves`, read from slots, and then the `data`.
  Graph graph;
  std::vector<Column<int>> leaves;
  std::vector<Column<double>> data;
  std::vector<Output> outputs;
  std::vector<Phase> phases;
};

// In each array, a leaf varies for all elements or for none, and likewise an output goes to a
// junction.
std::vector<ElementArray> find_element_arrays(const Graph& graph, const Partition& partition,
                                              const Poll& poll);

}  // namespace gne
