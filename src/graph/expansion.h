// Multiplies out the linear and quadratic part of an expression.
#pragma once

#include <vector>

#include "graph/shapes.h"

namespace gne {

struct Coefficient {
  int variable;
  double weight;
};

struct LinearForm {
  double constant = 0;
  std::vector<Coefficient> entries;  // by rising variable
};

// weight * x[first] * x[second], with first <= second.
struct Monomial {
  int first;
  int second;
  double weight;
};

// The sum of its three parts. The variables are the graph's inputs.
struct Expansion {
  LinearForm linear;
  std::vector<Monomial> quadratic;
  Terms rest;
};

// Sorts the entries, adds up those of one variable and drops zeros.
void merge_entries(std::vector<Coefficient>& entries);

// The nodes but inputs on which `terms` depend, in the graph's order. The time is set by their
// number.
std::vector<NodeId> operations_behind(const Graph& graph, const Terms& terms);

class Expander {
 public:
  // Covers the nodes that `graph` has now.
  explicit Expander(const Graph& graph);

  // Adds `term` to `sum`. Without `products`, those go to the rest.
  void add(Term term, bool products, Expansion& sum);

 private:
  // Returns the other summands.
  Terms take_linear_part(Term whole, LinearForm& linear) const;

  const Graph& graph_;
  std::vector<Shape> shapes_;
  std::size_t monomials_ = 0;
};

}  // namespace gne
