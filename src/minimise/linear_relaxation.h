// A linear program that contains a minimisation. Each nonlinear node of the graph gets a variable
// of its own, which planes from above and below tie to its operands (McCormick 1976). The error of
// the bound falls with the square of the box's width, and a linear problem is solved exactly.
#pragma once

#include <optional>

#include "graph/evaluate.h"
#include "methods/dual_simplex.h"
#include "minimise/minimisation.h"

namespace gne {

class LinearRelaxation {
 public:
  // `ranges` hold the value of each node at every feasible point, and `typical` a value that gives
  // its size. A row may miss its limits, which may be infinite on either side, by its `tolerance`.
  // All of them must outlive this object.
  LinearRelaxation(const Minimisation& problem, const NodeRanges& ranges, const NodeValues& typical,
                   const Vector& tolerances);

  // A lower bound on the cost, which is infinite if no point is feasible. Tangents are added while
  // they raise it, until it reaches `cutoff`.
  double solve(double cutoff, Budget& budget);

  // The rest describe the program's solution. These are the problem's own variables there.
  Vector point() const;
  // For each variable, the largest error of a node that depends on it. A `priced` error is what it
  // takes from the bound, and any other is relative to the node's range.
  Vector errors(bool priced) const;

 private:
  // A linear function of the columns, plus some number in `constant`.
  struct Form {
    std::vector<Coefficient> entries;
    Interval constant;
  };
  // The variable that stands for an input or a nonlinear node.
  struct Column {
    NodeId node;
    bool has_tangents = false;  // it is a convex or a concave function of its first operand
  };
  struct Row {
    LinearForm form;
    bool is_equality;
    double tolerance;
    int column;  // that it ties to its operands, or -1 for a row of the problem
  };
  struct Multiple {
    Interval factor;
    NodeId node;
  };

  Form combination(const std::vector<Multiple>& parts, Interval shift) const;
  void require(const Form& form, Interval limits, double tolerance, int column);
  void add_plane(const std::vector<Multiple>& parts, Interval shift, Interval limits, NodeId node);
  void add_column(NodeId id);
  void relax(NodeId id);
  void relax_product(NodeId product, NodeId a, NodeId b, NodeId node);
  void relax_switch(NodeId id);
  void relax_function(NodeId id);
  void add_tangent(NodeId id, double at);
  bool add_missing_tangents();
  double solve_within(double reach, double cutoff, Budget& budget);
  double value_of_node(NodeId id) const;
  double error_of(NodeId id) const;

  const Minimisation& problem_;
  const Graph& graph_;
  const NodeRanges& ranges_;
  const NodeValues& typical_;
  std::vector<Form> forms_;     // by node
  std::vector<int> column_of_;  // by node, or -1
  std::vector<Column> columns_;
  std::vector<Row> rows_;
  Form cost_;
  Vector solution_;
  Vector prices_;              // of the rows
  bool is_held_back_ = false;  // the solution lies where an open range was cut short
};

}  // namespace gne
