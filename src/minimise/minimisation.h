// A minimisation as a graph, and the ways to make one from another.
#pragma once

#include "graph/ranges.h"
#include "graph/shapes.h"

namespace gne {

struct Minimisation {
  Graph graph;  // its inputs are the variables
  Term cost;
  Terms rows;
  // The values that each row may take: all up to a limit or, for an equality, a narrow range.
  std::vector<Interval> limits;
  Box box;

  int variables() const { return graph.inputs(); }
  int row_count() const { return static_cast<int>(rows.size()); }
  bool is_equality(int row) const { return limits[row].lower > -kInfinity; }
  // The limit at which a multiplier prices its row.
  double priced_limit(int row, double multiplier) const {
    return multiplier > 0 ? limits[row].upper : limits[row].lower;
  }
  bool has_finite_box() const;
  Vector nearest_in_box(ConstVectorRef point) const;
  // The rows, and then the cost.
  Terms roots() const;
  double size() const { return graph.operations(); }
};

// cost + sum of multiplier * (row - its limit), which is at most the cost wherever the rows hold.
// A multiplier of the wrong sign counts as 0.
Terms lagrangian_terms(const Minimisation& problem, const Vector& multipliers);

// Narrows the box to what the rows allow. False if they allow nothing.
bool tighten_box(const Minimisation& problem, Box& box);

// The problem in new variables, of which `box` gives the ranges. replace(id, image, result) is
// called for each node with its image so far, and returns the image to use: for an input, which
// at first stands for the new variable of the same number, too. It may add rows to the result,
// which then come last.
using Replacement = std::function<Term(NodeId, const Terms&, Minimisation&)>;
Minimisation rewrite(const Minimisation& problem, Box box, const Replacement& replace);

// Some variables of a problem, with what depends on them alone.
struct Part {
  std::vector<int> variables;
  std::vector<int> rows;
  Minimisation problem;
};

struct Decomposition {
  std::vector<Part> parts;
  double cost_constant = 0;
  Vector row_constants;  // of rows that are spread over the parts
};

enum class Rows : std::uint8_t {
  kConnect,  // each row lies in one part, so that the parts are independent problems
  kSpread,   // each row is a sum over the parts
};

// The finest parts over which the cost is a sum. There are none if the problem is all of a piece.
Decomposition decompose(const Minimisation& problem, Rows rows);

}  // namespace gne
